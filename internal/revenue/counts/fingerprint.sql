-- Changes with the month's counted trips and with the timetables that they may meet.
SELECT count(), sum(digest) + (
    SELECT sum(digest) FROM (
        SELECT digest, removed, first_day, last_day FROM timetable_rows
        WHERE import_id IN (SELECT import_id FROM standing_imports)
        ORDER BY key DESC, version DESC LIMIT 1 BY key
    )
    WHERE NOT removed AND first_day <= {until:Int32} AND last_day >= {from:Int32}
)
FROM (
    SELECT digest FROM month_trips
    UNION ALL SELECT digest FROM husst_counts WHERE toInt32(toDate(time)) BETWEEN {from:Int32} + 1 AND {until:Int32}
)
