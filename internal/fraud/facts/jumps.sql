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
    -- A quick first look, at all tickets. Sorting packed numbers in small groups is several times
    -- faster than a window. From the top, a number has 26 more bits of the ticket's hash, 14 of the
    -- time in steps of 8 s, and 12 each of latitude and longitude. None of their steps exceeds 0.5 km.
    ((packed, shift, bits) -> toInt32(bitAnd(bitShiftRight(packed, shift), bits))) AS field,
    travellers AS (
        SELECT bitShiftLeft(toUInt64(toUInt16(bucket)), 26) + bitShiftRight(arrayJoin(arrayFilter((a, b) ->
            bitShiftRight(a, 38) = bitShiftRight(b, 38)
                AND 0.5 * (abs(field(a, 12, 0xFFF) - field(b, 12, 0xFFF)) + abs(field(a, 0, 0xFFF) - field(b, 0, 0xFFF)) + 2)
                    > reach_km(8 * greatest(field(a, 24, 0x3FFF) - field(b, 24, 0x3FFF) - 1, 0)),
            sorted, arrayShiftRight(sorted, 1))), 38)
        FROM (
            SELECT bitShiftLeft(toUInt32(toUInt16(of_day)), 16) + toUInt16(bitShiftRight(ticket_hash, 48)) AS bucket,
                arraySort(groupArray(bitShiftLeft(bitShiftRight(ticket_hash, 22), 38)
                    + bitShiftLeft(toUInt64(intDiv(toUnixTimestamp64Milli(time), 8000) - intDiv(toInt64(toDateTime(of_day, 'Europe/Berlin')), 8) + 2700), 24)
                    + bitShiftLeft(toUInt64((y - 42) * 255), 12) + toUInt64((x + 2) * 186))) AS sorted
            FROM (
                SELECT day AS of_day, * FROM placed_controls WHERE day IN {days:Array(Date)}
                UNION ALL
                SELECT day + 1, * FROM placed_controls WHERE day + 1 IN {days:Array(Date)} AND toHour(time) >= 18
            )
            GROUP BY bucket
        )
    ),
    pairs AS (
        SELECT day, ticket_hash, claim,
            (event_id, time, operator, terminal, stop_hash, toString(line), trip_hash, place, by_stop, stop_place) AS later,
            lagInFrame(later) OVER (PARTITION BY ticket_hash ORDER BY time, event_id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) AS earlier
        FROM nearby
        WHERE bitShiftRight(ticket_hash, 22) IN travellers
    )
SELECT day, later.1 AS jump, ticket_hash, claim,
    least(km_between(earlier.8, later.8), km_between(earlier.10, later.10)) AS km,
    toInt64(later.2) - toInt64(earlier.2) AS seconds,
    km - reach_km(seconds + greatest(ambiguous_seconds(earlier.2), ambiguous_seconds(later.2))) AS excess_km,
    control.1 AS event_id, control.2 AS time, control.3 AS operator, control.4 AS terminal, control.5 AS stop_hash,
    control.7 AS trip_hash, control.8 AS place, control.9 AS by_stop, control.9 AND (day, control.3, control.6) NOT IN town_lines AS may_have_moved_on
FROM pairs
ARRAY JOIN [earlier, later] AS control
WHERE day IN {days:Array(Date)} AND seconds < 6 * 3600 AND excess_km > 0
