-- HUSST records have a row for each delivery, so the file's rows are simply deleted. Their part of
-- the plan serves the counts, the changes and the receipts.
INSERT INTO undo_plan (undo, kind, event_id, fate, new_origin, day, last_day)
WITH
    stream != {stream:UInt64} AS by_others,
    (correction, fullness, -stored_at) AS merit,
    arrayPushFront(arrayMap(text -> toDate32(text), arrayConcat(item_first_days, item_last_days)), toDate32(time)) AS days
SELECT {undo:UUID}, kind, record_id,
    multiIf(NOT max(by_others), 'removed', argMax(digest, merit) != argMaxIf(digest, merit, by_others), 'restored', 'rewritten'),
    argMinIf(origin, stored_at, by_others), min(arrayMin(days)), max(arrayMax(days))
FROM husst_record_rows
WHERE record_id IN (SELECT record_id FROM husst_record_rows WHERE stream = {stream:UInt64})
GROUP BY kind, record_id
