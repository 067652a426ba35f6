SELECT day, stop, count() AS controls
FROM ticket_controls
WHERE day IN {days:Array(Date)} AND stop != ''
GROUP BY day, stop
