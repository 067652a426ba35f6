-- A SAM's sequence number repeats, or numbers are missing where all should be seen. A SAM may also work for
-- another system, so that is judged by how many numbers run on without a gap.
WITH
    -- A terminal_action or issuing_action holds the SAM's number above its 32-bit sequence number.
    uses AS (
        SELECT 'control' AS source, terminal_action AS action, event_id, time, operator, terminal, toUInt32(0) AS seller, product, ticket_hash
        FROM known_controls WHERE day >= month_before AND day < month_after AND terminal_action != 0
        UNION ALL
        SELECT 'sale', bitShiftLeft(toUInt64(sam), 32) + sam_sequence, event_id, time, 0, '', seller, product, ticket_hash
        FROM known_sales WHERE time >= toDateTime(month_before, 'Europe/Berlin') AND time < month_end AND sam != 0 AND sam_sequence != 0
    ),
    sams AS (
        SELECT toUInt32(bitShiftRight(action, 32)) AS sam, arraySort(groupArray(toUInt32(action))) AS all_numbers,
            arrayPopFront(all_numbers) AS numbers, arrayPopFront(arrayDifference(all_numbers)) AS steps,
            countEqual(steps, 1) / greatest(length(steps), 1) AS density, arraySum(s -> greatest(s - 1, 0), steps) AS missing_count,
            missing_count >= {sam_gap:UInt32} AND if(max(source = 'sale'), density >= {sam_density:Float64},
                length(steps) >= {control_sam_transactions:UInt32} AND density >= {control_sam_density:Float64}) AS has_gaps
        FROM uses GROUP BY sam
    ),
    odd_steps AS (
        SELECT bitShiftLeft(toUInt64(sam), 32) + number AS action, max(size) AS step, any(missing_count) AS missing, any(first_gaps) AS gaps
        FROM (
            SELECT sam, missing_count, arrayMap(s -> s = 0 OR s > 1 AND has_gaps, steps) AS odd,
                arrayFilter((n, is_odd) -> is_odd, numbers, odd) AS odd_numbers, arrayFilter((s, is_odd) -> is_odd, steps, odd) AS sizes,
                arrayStringConcat(arraySlice(arrayFilter(g -> g != '', arrayMap((n, s) ->
                    multiIf(s = 0, '', s = 2, toString(n - 1), concat(toString(n - s + 1), '-', toString(n - 1))), odd_numbers, sizes)), 1, 10), ',') AS first_gaps
            FROM sams
        )
        ARRAY JOIN odd_numbers AS number, sizes AS size
        GROUP BY action
    ),
    -- One transaction may cover several tickets of a card, and one sale may be both reported and shown.
    judged AS (
        SELECT *, if(source = 'control', cityHash64(time, operator, terminal), ticket_hash) AS transaction,
            min(transaction) OVER same != max(transaction) OVER same AND max(time) OVER same >= month_start AS repeats
        FROM (
            SELECT source, action, event_id, time, operator, terminal, seller, product, ticket_hash, step, missing, gaps FROM uses JOIN odd_steps USING action
            UNION ALL
            SELECT 'barcode', issuing_action, event_id, time, operator, terminal, seller, product, ticket_hash, 0, 0, '' FROM shown WHERE issuing_action IN reused_actions
        )
        WINDOW same AS (PARTITION BY source, action)
    )
SELECT kind, toString(bitShiftRight(action, 32)) AS subject, kind AS scope, cite(event_id, time, operator, terminal, seller, product) AS event,
    if(kind = 'gap', map('missing_numbers', gaps, 'missing_count', toString(missing)), map('sequence_number', toString(toUInt32(action)))) AS facts,
    if(source = 'control', 0, action) AS loss_key, if(kind = 'gap', step - 1, 1) AS lost_tickets,
    if(kind = 'gap', time + toIntervalSecond({issuance_grace:Int64}), toDateTime64(0, 3)) AS due,
    if(kind = 'gap' AND source = 'control', [terminal_name(operator, terminal)], []) AS unless_wrong_year
FROM judged
ARRAY JOIN arrayConcat(if(repeats, ['repeat'], []), if(step > 1 AND time >= month_start, ['gap'], [])) AS kind
