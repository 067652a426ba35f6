-- Each control of a month with an absurd date shows a wrong clock.
SELECT {month:Date} AS day, 'terminal_anomaly' AS rule, 'wrong_clock' AS kind, terminal_name(operator, terminal) AS subject, kind AS scope,
    cite(event_id, time, operator, terminal, 0, product) AS event, map('wrong_date_at', time_text(time)) AS facts
FROM month_controls
WHERE {absurd:Bool}
