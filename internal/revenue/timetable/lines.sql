-- The lines whose periods reach into some days, the last imported first.
SELECT line
FROM (
    SELECT * FROM timetable_rows WHERE import_id IN (SELECT import_id FROM standing_imports)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed AND first_day <= {until:Int32} AND last_day >= {from:Int32}
ORDER BY version DESC, key
