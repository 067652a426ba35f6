-- A day counts if it has a fiftieth of the busiest day's controls, so that a terminal with a
-- wrong clock does not decide which days are shown. Today always counts.
SELECT toString(min(day)) AS first,
    toString(if(countIf(day <= current) > 0, maxIf(day, day <= current), max(day))) AS last,
    toInt64(if(countIf(day <= current) > 0, max(newest), toDateTime(0))) AS newest_control,
    count() AS days
FROM (
    SELECT day, sum(controls) AS n, max(n) OVER () AS most, toDate(now('Europe/Berlin')) AS current,
        max(maxIf(last_seen, last_seen <= now() + 600)) OVER () AS newest
    FROM visible_days
    GROUP BY day
)
WHERE n * 50 >= most OR day = current
