-- The jumps that the terminals' other controls explain: the position is a stray one, or the
-- stop is where a long check began.
WITH
    ends AS (SELECT * FROM fraud_jumps WHERE day IN {days:Array(Date)}),
    toInt64(o.time) - toInt64(e.time) AS apart,
    abs(apart) <= 900 AND km_between(o.place, e.place) > 0.001 AS elsewhere,
    km_between(o.place, e.place) > reach_km(apart) AS out_of_reach
SELECT DISTINCT day, jump
FROM (
    SELECT e.day AS day, e.jump AS jump
    FROM (
        SELECT operator, terminal, time, ticket_hash, stop_hash, trip_hash, place FROM placed_controls
        WHERE (day IN {days:Array(Date)} OR day + 1 IN {days:Array(Date)} AND toHour(time) >= 18)
            AND cityHash64(terminal) + operator IN (SELECT cityHash64(terminal) + operator FROM ends)
    ) AS o
    JOIN ends AS e ON e.operator = o.operator AND e.terminal = o.terminal
    WHERE o.ticket_hash != e.ticket_hash AND abs(apart) <= 5400 AND toDate(o.time) BETWEEN e.day - 1 AND e.day
        AND (toDate(o.time) = e.day OR toHour(o.time) >= 18)
    GROUP BY e.day, e.jump, e.event_id
    HAVING countIf(elsewhere AND out_of_reach) >= 3 AND countIf(elsewhere AND NOT out_of_reach) = 0
            AND km_between((minIf(o.place.1, elsewhere), minIf(o.place.2, elsewhere)), (maxIf(o.place.1, elsewhere), maxIf(o.place.2, elsewhere))) < reach_km(900)
        -- Since the check began, a regional train has gone on at up to half the top speed.
        OR any(e.excess_km) < {top_speed:Float64} / 2 / 3600
            * maxIf(-apart, e.may_have_moved_on AND o.stop_hash = e.stop_hash AND o.trip_hash = e.trip_hash AND e.trip_hash != 0)
)
