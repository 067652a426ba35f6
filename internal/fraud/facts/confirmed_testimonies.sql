-- The tickets about which a doubted witness is borne out: phones agree with the terminal's clock
-- about that day and, for a jump, other terminals see its passengers where it does.
WITH
    good_days AS (
        SELECT operator, terminal, day + shift AS around
        FROM month_terminals ARRAY JOIN [-1, 0, 1] AS shift
        -- The times and places of invented scans prove nothing.
        WHERE (operator, terminal) NOT IN (SELECT operator, terminal FROM fraud_odd_terminals WHERE day = {month:Date} AND kind IN ('too_fast', 'replay'))
        GROUP BY operator, terminal, around
        HAVING 3 * sum(agreeing_stamps) > 2 * sum(stamps)
    ),
    testimonies AS (
        SELECT witness, subject, event_id, operator, terminal, j.event_id = e.event_id AS is_jump, j.place AS place,
            (operator, terminal, toDate(time)) IN good_days AS on_time
        FROM (
            SELECT *, arrayJoin(arrayIntersect(witnesses, {doubted:Array(String)})) AS witness
            FROM fraud_evidence WHERE day = {month:Date}
        ) AS e
        LEFT JOIN (SELECT DISTINCT event_id, place, stop_hash FROM month_jumps) AS j ON j.event_id = e.event_id
        WHERE witness IN (terminal_witness(operator, terminal), stop_witness(j.stop_hash))
    ),
    month_places AS (
        SELECT ticket_hash, operator, terminal, place FROM placed_controls WHERE day >= {month:Date} AND day < toDate(month_end)
            AND day IN (SELECT day FROM month_terminals WHERE (operator, terminal) IN (SELECT operator, terminal FROM testimonies WHERE is_jump AND on_time))
    ),
    passengers AS (
        SELECT * FROM month_places WHERE (operator, terminal) IN (SELECT operator, terminal FROM testimonies WHERE is_jump AND on_time)
    ),
    -- A misplaced stop must not confirm itself, so the other terminal is at another place.
    seen_elsewhere AS (
        SELECT p.operator AS operator, p.terminal AS terminal, p.place AS place, p.ticket_hash AS ticket_hash,
            min(km_between(p.place, o.place)) <= {place_tolerance_km:Float64} AS is_near
        FROM (SELECT * FROM month_places WHERE ticket_hash IN (SELECT ticket_hash FROM passengers)) AS o
        JOIN passengers AS p ON p.ticket_hash = o.ticket_hash
        WHERE (o.operator, o.terminal) != (p.operator, p.terminal) AND km_between(p.place, o.place) > 0.001
        GROUP BY operator, terminal, place, ticket_hash
    ),
    well_placed AS (
        SELECT event_id
        FROM seen_elsewhere AS s
        JOIN (SELECT * FROM testimonies WHERE is_jump AND on_time) AS t ON t.operator = s.operator AND t.terminal = s.terminal
        WHERE km_between(s.place, t.place) <= {place_tolerance_km:Float64} / 2
        GROUP BY event_id
        HAVING uniqExactIf(ticket_hash, is_near) >= 3 AND 2 * uniqExactIf(ticket_hash, is_near) > uniqExact(ticket_hash)
    )
SELECT witness, subject
FROM testimonies
GROUP BY witness, subject
HAVING min(on_time AND (NOT is_jump OR event_id IN well_placed))
