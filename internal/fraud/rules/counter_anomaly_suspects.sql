-- The tickets of the controls and barcodes that share a SAM's sequence number with another event.
WITH
    terminal_actions AS (
        SELECT ticket_hash, sam_action(sam, sam_sequence) AS action, day FROM ticket_controls
        WHERE day >= toDate(context_start) AND day < toDate(month_end) AND sam > 0 AND sam_sequence > 0
    ),
    shared AS (
        SELECT sam_action(module, arrayJoin(arrayFilter((n, before) -> n = before, numbers, arrayShiftRight(numbers, 1)))) AS action
        FROM (
            SELECT toUInt32(bitShiftRight(action, 32)) AS module, arraySort(groupArray(toUInt32(action))) AS numbers
            FROM terminal_actions GROUP BY module
        )
    )
SELECT DISTINCT ticket_hash, toUInt64(0) AS claim, toString(action) AS cause FROM terminal_actions WHERE action IN shared
UNION ALL
SELECT ticket_hash, claim, toString(issuing_action) FROM month_claims
WHERE issuing_action IN (
    SELECT issuing_action FROM month_claims WHERE issuing_action != 0 GROUP BY issuing_action HAVING min(ticket_hash) != max(ticket_hash))
