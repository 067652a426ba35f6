SELECT day, claim, min(time) AS first_time, max(time) AS last_time, count() AS controls
FROM genuine_controls
WHERE day IN {days:Array(Date)}
GROUP BY day, claim
