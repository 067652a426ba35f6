-- Consecutive controls of a ticket that lie further apart than a train gets. Within the place tolerance of that, they are a lead.
WITH
    placed AS (
        SELECT ticket, ticket_hash, price_cents, event, time, toString(line) AS line_name, lat = 0 AS by_stop,
            if(by_stop, place_at(stop_lat, stop_lon), place_at(lat, lon)) AS place, if(stop_lat = 0, place, place_at(stop_lat, stop_lon)) AS stop_place
        FROM suspect_controls WHERE is_evidence AND NOT refused AND (lat != 0 OR stop_lat != 0)
    ),
    pairs AS (
        SELECT *, lagInFrame(event) OVER w AS earlier, lagInFrame(line_name) OVER w AS earlier_line, lagInFrame(by_stop) OVER w AS earlier_by_stop,
            lagInFrame(place) OVER w AS earlier_place, lagInFrame(stop_place) OVER w AS earlier_stop_place
        FROM placed
        WINDOW w AS (PARTITION BY ticket_hash ORDER BY time, event.id ROWS 1 PRECEDING)
    ),
    -- Both ends of each jump. Where a control has a position and a stop, the reading that favours the passenger counts.
    ends AS (
        SELECT ticket, price_cents, event.id AS jump, cited, cited.id AS event_id, cited_line, cited_place, cited_by_stop, earlier_place, place AS later_place,
            least(km_between(earlier_place, place), km_between(earlier_stop_place, stop_place)) AS km, seconds_between(earlier.time, time) AS seconds,
            reach_km(seconds + greatest(ambiguous_seconds(earlier.time), ambiguous_seconds(time))) + {place_tolerance_km:Float64} AS reach
        FROM pairs
        ARRAY JOIN [earlier, event] AS cited, [earlier_line, line_name] AS cited_line, [earlier_place, place] AS cited_place, [earlier_by_stop, by_stop] AS cited_by_stop
        WHERE time >= month_start AND earlier.id != no_event AND km > reach - {place_tolerance_km:Float64}
    ),
    -- What the terminal did around each of its scans.
    surroundings AS (
        SELECT event_id, ticket_hash AS own_ticket, time AS own_time,
            groupArray(ticket_hash) OVER around AS tickets, groupArray(time) OVER around AS times,
            groupArray(if(lat = 0, place_at(stop_lat, stop_lon), place_at(lat, lon))) OVER around AS places,
            if(trip_hash = 0, 0, seconds_between(min(time) OVER (PARTITION BY day, operator, terminal, trip_hash, stop_hash), time)) AS seconds_at_stop,
            trip_hash != 0 AND count() OVER (PARTITION BY day, operator, terminal, trip_hash) >= 3 AS shows_check
        FROM known_controls
        WHERE day >= {month:Date} - 1 AND day < month_after AND (lat != 0 OR stop_lat != 0)
            AND (day, operator, terminal) IN (SELECT toDate(cited.time), cited.operator, cited.terminal FROM ends)
        WINDOW around AS (PARTITION BY day, operator, terminal ORDER BY time, event_id ROWS BETWEEN 2 PRECEDING AND 2 FOLLOWING)
    ),
    judged AS (
        SELECT *, terminal_name(cited.operator, cited.terminal) AS witness, multiIf(
            arrayExists((other, t, p) -> other != own_ticket AND km_between(p, cited_place) > reach_km(seconds_between(t, own_time)) + {place_tolerance_km:Float64},
                tickets, times, places)
                AND NOT arrayExists((other, p) -> other != own_ticket AND km_between(p, cited_place) <= {place_tolerance_km:Float64}, tickets, places), 'stray_position',
            km <= reach, 'imprecise_place',
            -- A stop may only name where the check began. A town line stays within the place tolerance anyway.
            cited_by_stop AND (cited.operator, cited_line) NOT IN (SELECT operator, line FROM line_stops WHERE stays_in_town)
                AND km - reach <= greatest({regional_speed_kmh:Float64} / 3600 * least(seconds_at_stop, {stale_stop_time:Int64}),
                    if(shows_check, 0, {stop_tolerance_km:Float64})), 'stale_stop',
            '') AS own_doubt
        FROM surroundings JOIN ends USING event_id
    )
SELECT 'too_far' AS kind, ticket AS subject, cited AS event, price_cents, 1 AS loss_key,
    map('km', toString(round(km)), 'minutes', toString(ceil(seconds / 60)), 'reachable_km', toString(round(reach)),
        'earlier_place', place_name(earlier_place), 'later_place', place_name(later_place)) AS facts,
    arraySort(groupUniqArrayArray(if(cited_by_stop, [witness, place_name(cited_place)], [witness])) OVER both) AS witnesses,
    max(own_doubt) OVER both AS doubt, argMax(witness, (own_doubt, witness)) OVER both AS doubted, doubt = '' AS contradicts
FROM judged
WINDOW both AS (PARTITION BY jump)
