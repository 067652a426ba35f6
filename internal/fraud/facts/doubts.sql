-- The terminals and stops whose cases are leads in this month, each with the first reason.
WITH
    sizes AS (
        SELECT terminal_name(operator, terminal) AS witness, sum(controls) AS size FROM month_terminals GROUP BY operator, terminal
        UNION ALL
        SELECT place_name(place_at(stop_lat, stop_lon)), sum(controls) FROM month_stops GROUP BY stop_lat, stop_lon
    ),
    conflicts AS (SELECT DISTINCT subject, witnesses, fits_clock, arrayJoin(witnesses) AS witness FROM month_evidence WHERE contradicts),
    (SELECT sum(controls) FROM month_terminals) AS all_controls,
    -- A conflict is blamed on the witness that has most of them for its size.
    blamed AS (
        SELECT subject, witnesses, max(fits_clock) AS by_clock, argMax(witness, rank) AS culprit, argMax(size, rank) AS culprit_size
        FROM (
            SELECT *, (least(tickets, {unreliable_tickets:UInt32}), tickets / greatest(size, 1), witness) AS rank
            FROM (SELECT *, uniqExact(subject) OVER (PARTITION BY witness) AS tickets FROM conflicts) AS c
            LEFT JOIN sizes USING witness
        )
        GROUP BY subject, witnesses
    ),
    charged AS (
        SELECT culprit, culprit_size, uniqExact(subject) AS tickets, position(culprit, '/') > 0 AS is_terminal,
            -- Two terminals that only contradict each other leave open which one errs.
            min(length(witnesses)) = 1 OR uniqExactArray(arrayFilter(w -> w != culprit AND (position(w, '/') > 0) = is_terminal, witnesses)) >= 2 AS outvoted,
            outvoted AND (tickets >= {unreliable_tickets:UInt32} OR uniqExactIf(subject, by_clock) >= {unreliable_clock_tickets:UInt32}) AS is_accused
        FROM blamed GROUP BY culprit, culprit_size
    ),
    -- The usual rate of conflicts leaves out the witnesses that stand out.
    rated AS (
        SELECT *, sumIf(tickets, NOT stands_out) OVER () / all_controls AS usual_rate
        FROM (SELECT *, is_accused AND tickets * (all_controls - culprit_size) > 2 * (sum(tickets) OVER () - tickets) * culprit_size AS stands_out FROM charged)
    )
SELECT {month:Date} AS day, witness, argMin(reason, (rank, reason)) AS doubt
FROM (
    SELECT subject AS witness, if(kind = 'wrong_clock', 'wrong_clock', 'invented_scans') AS reason, 1 AS rank
    FROM month_evidence WHERE rule = 'terminal_anomaly' AND kind != 'product_mix'
    UNION ALL
    SELECT place_name(place_at(toFloat32(north), toFloat32(east))), 'disputed_stop', 1
    FROM stop_conflicts ARRAY JOIN [lat, other_lat] AS north, [lon, other_lon] AS east
    UNION ALL
    SELECT place_name(stop) AS name, 'misplaced_stop', 2 FROM line_stops ARRAY JOIN stops AS stop, distances AS km
    GROUP BY name HAVING min(stays_in_town AND km > {place_tolerance_km:Float64})
    UNION ALL
    SELECT culprit, if(is_terminal, 'contradicting_terminal', 'contradicting_stop'), 3 FROM rated
    WHERE is_accused AND tickets > {unreliable_factor:Float64} * usual_rate * culprit_size
)
GROUP BY witness
