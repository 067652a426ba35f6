SELECT day, operator, terminal, count() AS controls, max(time) AS last_seen
FROM changed_controls
GROUP BY ALL
