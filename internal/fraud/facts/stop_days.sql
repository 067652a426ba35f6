SELECT day, operator, line, stop_lat, stop_lon, count() AS controls
FROM ticket_controls
WHERE day IN {days:Array(Date)} AND stop_lat != 0
GROUP BY ALL
