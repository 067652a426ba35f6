SELECT *, 'listed' AS kind, ticket AS subject, [to_minute(cause_time)] AS facts, 1 AS loss_key
FROM accused_controls
WHERE time > cause_time + toIntervalSecond({clock_tolerance:Int64})
