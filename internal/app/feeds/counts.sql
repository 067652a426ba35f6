SELECT operator, pv, tariff, product,
    sum(room_controls) AS controls, sum(room_valid) AS valid, sum(room_invalid) AS invalid, sum(room_check_ins) AS check_ins,
    arraySort(groupArray([toUInt64(room), room_controls])) AS rooms
FROM (
    SELECT operator, pv, tariff, product, room,
        sum(controls) AS room_controls, sum(check_ins) AS room_check_ins,
        sumIf(controls, verdict = 'valid') AS room_valid, sumIf(controls, verdict = 'invalid') AS room_invalid
    FROM daily_counts
    WHERE day = {day:Date}
    GROUP BY ALL
)
GROUP BY ALL
ORDER BY operator, pv, tariff, product
