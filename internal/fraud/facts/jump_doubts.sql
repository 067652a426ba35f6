-- The jumps that a stray position explains, or a stop that only names where a check began.
WITH
    ends AS (SELECT * FROM fraud_jumps WHERE day IN {days:Array(Date)}),
    toInt64(o.time) - toInt64(e.time) AS apart,
    abs(apart) <= 900 AND km_between(o.place, e.place) > 0.001 AS elsewhere,
    km_between(o.place, e.place) > reach_km(apart) AS out_of_reach,
    o.trip_hash = e.trip_hash AND e.trip_hash != 0 AS same_trip,
    -- What the terminal's other controls say about each end of a jump.
    context AS (
        SELECT e.jump AS jump, e.event_id AS event_id,
            countIf(elsewhere AND out_of_reach) >= 3 AND countIf(elsewhere AND NOT out_of_reach) = 0
                AND km_between((minIf(o.place.1, elsewhere), minIf(o.place.2, elsewhere)), (maxIf(o.place.1, elsewhere), maxIf(o.place.2, elsewhere)))
                    < reach_km(900) AS is_stray,
            countIf(same_trip) >= 2 AS shows_check,
            maxIf(-apart, same_trip AND o.stop_hash = e.stop_hash) AS seconds_at_stop
        FROM (
            SELECT operator, terminal, time, ticket_hash, stop_hash, trip_hash, place FROM placed_controls
            WHERE (day IN {days:Array(Date)} OR day + 1 IN {days:Array(Date)} AND toHour(time) >= 18)
                AND cityHash64(terminal) + operator IN (SELECT cityHash64(terminal) + operator FROM ends)
        ) AS o
        JOIN ends AS e ON e.operator = o.operator AND e.terminal = o.terminal
        WHERE o.ticket_hash != e.ticket_hash AND abs(apart) <= 5400 AND toDate(o.time) BETWEEN e.day - 1 AND e.day
            AND (toDate(o.time) = e.day OR toHour(o.time) >= 18)
        GROUP BY jump, event_id
    )
SELECT DISTINCT day, jump
FROM ends LEFT JOIN context USING (jump, event_id)
-- Since the check began, a regional train has gone on at up to half the top speed.
WHERE is_stray OR may_have_moved_on
    AND excess_km <= greatest({top_speed:Float64} / 2 / 3600 * seconds_at_stop, if(shows_check, 0, {stop_tolerance_km:Float64}))
