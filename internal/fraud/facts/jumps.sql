-- Consecutive controls of a ticket that are further apart than a train gets. Where a control
-- has both a position and a stop, the reading that favours the passenger counts.
WITH
    nearby AS (
        SELECT * FROM placed_controls
        WHERE day IN {days:Array(Date)} OR day + 1 IN {days:Array(Date)} AND toHour(time) >= 18
    ),
    -- On a line that stays in its town, even a stale stop is within the place tolerance.
    town_lines AS (
        SELECT day, operator, toString(line) FROM placed_controls
        WHERE day IN {days:Array(Date)} AND line != '' AND is_place(stop_lat, stop_lon)
        GROUP BY day, operator, line
        HAVING uniqExact(stop_place) >= 3
            AND km_between((min(stop_place.1), min(stop_place.2)), (max(stop_place.1), max(stop_place.2))) <= {place_tolerance_km:Float64} / 2
    ),
    pairs AS (
        SELECT day, ticket, ticket_hash, product, seller, price_cents,
            (event_id, time, operator, terminal, stop, toString(line), trip, place, by_stop, stop_place) AS later,
            lagInFrame(later) OVER (PARTITION BY ticket_hash ORDER BY time, event_id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) AS earlier
        FROM nearby
        WHERE ticket_hash IN (
            SELECT ticket_hash FROM nearby GROUP BY ticket_hash
            HAVING count() > 1 AND km_between((min(place.1), min(place.2)), (max(place.1), max(place.2))) > 0.9 * reach_km(0))
    )
SELECT day, later.1 AS jump, ticket, ticket_hash, product, seller, price_cents,
    least(km_between(earlier.8, later.8), km_between(earlier.10, later.10)) AS km,
    toInt64(later.2) - toInt64(earlier.2) AS seconds,
    km - reach_km(seconds + greatest(ambiguous_seconds(earlier.2), ambiguous_seconds(later.2))) AS excess_km,
    control.1 AS event_id, control.2 AS time, control.3 AS operator, control.4 AS terminal, control.5 AS stop,
    control.6 AS line, control.7 AS trip, control.8 AS place, control.9 AS by_stop,
    control.9 AND (day, control.3, control.6) NOT IN town_lines AS may_have_moved_on
FROM pairs
ARRAY JOIN [earlier, later] AS control
WHERE day IN {days:Array(Date)} AND seconds < 6 * 3600
    AND excess_km > if(earlier.9 AND (day, earlier.3, earlier.6) NOT IN town_lines OR later.9 AND (day, later.3, later.6) NOT IN town_lines,
        {stop_tolerance_km:Float64}, 0)
