SELECT toDayOfMonth(day), count()
FROM ticket_controls
WHERE day >= toDate({start:DateTime}, 'Europe/Berlin') AND day < toDate({end:DateTime}, 'Europe/Berlin')
GROUP BY day
