-- The reports of a month's trips that stand.
SELECT *
FROM (
    SELECT * FROM counted_trip_rows
    WHERE startsWith(key, {month:String}) AND import_id IN (SELECT import_id FROM standing_imports)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed
