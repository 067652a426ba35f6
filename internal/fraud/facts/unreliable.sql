-- A conflict of times or places is laid at the door of the witness, a terminal or a stop, that
-- is in conflicts most often for its size. One with far more than its share is unreliable.
WITH
    sizes AS (
        SELECT terminal_witness(operator, terminal) AS witness, sum(controls) AS size FROM month_terminals GROUP BY witness
        UNION ALL
        SELECT concat('stop:', stop), sum(controls) FROM fraud_stop_days WHERE day >= {month:Date} AND day < toDate(month_end) GROUP BY stop
    ),
    conflicts AS (SELECT DISTINCT subject, witnesses FROM fraud_evidence WHERE day = {month:Date} AND notEmpty(witnesses)),
    rates AS (
        SELECT witness, uniqExact(subject) AS tickets, greatest(any(size), 1) AS seen
        FROM (SELECT subject, arrayJoin(witnesses) AS witness FROM conflicts) AS c
        LEFT JOIN sizes USING witness
        GROUP BY witness
    ),
    blamed AS (
        SELECT subject, witnesses, argMax((witness, seen), (tickets >= {witness_tickets:UInt32}, tickets / seen, witness)) AS culprit
        FROM (SELECT *, arrayJoin(witnesses) AS witness FROM conflicts) AS c
        JOIN rates USING witness
        GROUP BY subject, witnesses
    ),
    (SELECT sum(controls) FROM month_terminals) AS all_controls,
    charged AS (
        SELECT culprit.1 AS witness, culprit.2 AS size, uniqExact(subject) AS tickets,
            -- Two witnesses that only contradict each other leave open which one errs.
            min(length(witnesses)) = 1 OR uniqExactArray(arrayFilter(w -> w != witness AND left(w, 5) = left(witness, 5), witnesses)) >= 2 AS outvoted
        FROM blamed GROUP BY culprit
    ),
    -- The usual rate leaves out the witnesses that stand out.
    rated AS (
        SELECT *, sumIf(tickets, NOT stands_out) OVER () / all_controls AS usual_rate
        FROM (SELECT *, tickets >= {witness_tickets:UInt32} AND tickets / size > 2 * sum(tickets) OVER () / all_controls AS stands_out FROM charged)
    )
SELECT groupUniqArray(witness) FROM (
    SELECT witness FROM rated WHERE outvoted AND tickets >= {witness_tickets:UInt32} AND tickets >= 3 + 6 * usual_rate * size
    UNION ALL
    -- Most phones' stamps differ from the terminal's time, and by the same amount. A single
    -- stamp says so only if it is from the future, since an old one may be a screenshot.
    WITH groupArrayArray(ages) AS all_ages, arrayReduce('quantileExact', all_ages.1) AS usual_age,
        arrayFilter(a -> abs(a.1 - usual_age) <= {clock_tolerance:Int64}, all_ages) AS alike
    SELECT terminal_witness(operator, terminal)
    FROM (
        SELECT operator, terminal, day, groupArray((toInt64(time) - toInt64(assumeNotNull(device_time)), ticket_hash)) AS ages
        FROM flagged_controls
        WHERE signature = 'valid' AND abs(toInt64(time) - toInt64(device_time)) > {device_max_age:Int64}
        GROUP BY operator, terminal, day
    ) AS off
    JOIN (SELECT operator, terminal, day, stamps FROM month_terminals WHERE stamps > 0) AS t USING (operator, terminal, day)
    GROUP BY operator, terminal
    HAVING 2 * length(alike) > sum(stamps)
        AND (arrayUniq(alike.2) >= 2 OR usual_age < 0 AND (operator, terminal) NOT IN (
            SELECT operator, terminal FROM month_terminals GROUP BY operator, terminal HAVING sum(stamps) > 2))
)
