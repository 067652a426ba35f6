-- Gives each control its ticket's previous time and place.
SELECT count(), max(previous_time), max(previous_stop)
FROM (
    SELECT lagInFrame(time) OVER w AS previous_time, lagInFrame(stop) OVER w AS previous_stop
    FROM baseline
    WINDOW w AS (PARTITION BY ticket ORDER BY time ROWS 1 PRECEDING)
)
