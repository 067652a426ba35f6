-- Follows each position of the receipts to its row. The counters in the receipts play no part:
-- a position is stored if its event's row names it as its origin, and a duplicate if the row
-- names another. One part of the positions is checked at a time, which bounds memory.
WITH received AS (
    SELECT stream, position, argMax(id, written_at) AS id_received
    FROM receipt_rows
    ARRAY JOIN positions AS position, ids AS id
    WHERE written_at >= {since:DateTime} AND (stream + position) % {parts:UInt64} = {part:UInt64}
    GROUP BY stream, position
), followed AS (
    SELECT stream, position, r.found = 1 AND r.resolved = 0 AS is_rejected, if(r.resolved = 1, r.event_id, id_received) AS event_id
    FROM received
    LEFT ANY JOIN (SELECT reject_id, event_id, resolved, 1 AS found FROM reject_rows FINAL) AS r ON r.reject_id = id_received
), events AS (
    SELECT event_id, argMax(origin, version) AS origin, 1 AS found
    FROM (
        SELECT event_id, origin, version FROM control_rows
        UNION ALL SELECT event_id, origin, version FROM issuance_rows
        UNION ALL SELECT event_id, origin, version FROM return_rows
        UNION ALL SELECT record_id, origin, toUInt64(-stored_at) FROM husst_record_rows -- the first delivery
        UNION ALL SELECT event_id, origin, toUInt64(origin != 0) FROM removed_events
    )
    WHERE event_id IN (SELECT event_id FROM followed)
    GROUP BY event_id
)
SELECT stream,
    count() AS received,
    countIf(e.found = 1 AND e.origin = stream + position) AS stored,
    countIf(e.found = 1 AND e.origin != stream + position) AS duplicate,
    countIf(is_rejected) AS rejected,
    countIf(e.found = 0 AND NOT is_rejected) AS missing,
    groupArrayIf(10)(position, e.found = 0 AND NOT is_rejected) AS missing_positions,
    groupArrayIf(10)(toString(f.event_id), e.found = 0 AND NOT is_rejected) AS missing_ids
FROM followed AS f
LEFT ANY JOIN events AS e ON e.event_id = f.event_id
GROUP BY stream
