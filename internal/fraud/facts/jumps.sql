-- Consecutive controls of a ticket that are further apart than a train gets. Where a control
-- has both a position and a stop, the reading that favours the passenger counts.
WITH
    nearby AS (
        SELECT * FROM placed_controls
        WHERE day IN {days:Array(Date)} OR day + 1 IN {days:Array(Date)} AND toHour(time) >= 18
    ),
    -- On a line that stays in its town, even a stale stop is within the place tolerance.
    town_lines AS (
        SELECT day, operator, line FROM fraud_stop_days
        WHERE day IN {days:Array(Date)} AND line != '' AND stop_lat != 0
        GROUP BY day, operator, line
        HAVING uniqExact(stop_lat, stop_lon) >= 3
            AND km_between((min(stop_lon), min(stop_lat)), (max(stop_lon), max(stop_lat))) <= {place_tolerance_km:Float64} / 2
    ),
    -- No degree of latitude is longer than 112 km, and none of longitude here longer than 83.
    travellers AS (
        SELECT ticket_hash FROM nearby GROUP BY ticket_hash HAVING 112 * (max(y) - min(y)) + 83 * (max(x) - min(x)) > reach_km(0)
    ),
    pairs AS (
        SELECT day, ticket_hash, claim,
            (event_id, time, operator, terminal, stop_hash, toString(line), trip_hash, place, by_stop, stop_place) AS later,
            lagInFrame(later) OVER (PARTITION BY ticket_hash ORDER BY time, event_id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) AS earlier
        FROM nearby
        WHERE ticket_hash IN travellers
    ),
    (c -> c.9 AND (day, c.3, c.6) NOT IN town_lines) AS is_uncertain
SELECT day, later.1 AS jump, ticket_hash, claim,
    least(km_between(earlier.8, later.8), km_between(earlier.10, later.10)) AS km,
    toInt64(later.2) - toInt64(earlier.2) AS seconds,
    km - reach_km(seconds + greatest(ambiguous_seconds(earlier.2), ambiguous_seconds(later.2))) AS excess_km,
    control.1 AS event_id, control.2 AS time, control.3 AS operator, control.4 AS terminal, control.5 AS stop_hash,
    control.7 AS trip_hash, control.8 AS place, control.9 AS by_stop, is_uncertain(control) AS may_have_moved_on
FROM pairs
ARRAY JOIN [earlier, later] AS control
WHERE day IN {days:Array(Date)} AND seconds < 6 * 3600
    AND excess_km > if(is_uncertain(earlier) OR is_uncertain(later), {stop_tolerance_km:Float64}, 0)
