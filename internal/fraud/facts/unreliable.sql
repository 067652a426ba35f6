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
    (SELECT uniqExact(subject) FROM conflicts) AS all_tickets,
    (SELECT sum(controls) FROM month_terminals) AS all_controls
SELECT groupUniqArray(witness) FROM (
    SELECT culprit.1 AS witness, uniqExact(subject) AS tickets FROM blamed
    GROUP BY culprit
    HAVING tickets >= {witness_tickets:UInt32}
        -- Two witnesses that only contradict each other leave open which one errs.
        AND (min(length(witnesses)) = 1 OR uniqExactArray(arrayFilter(w -> w != witness AND left(w, 5) = left(witness, 5), witnesses)) >= 3)
        AND tickets >= 3 + 8 * (all_tickets - tickets) * culprit.2 / greatest(all_controls - culprit.2, 1)
    UNION ALL
    -- Most phones' stamps differ from the terminal's time, and by the same amount. A single
    -- stamp says so only if it is from the future, since an old one may be a screenshot.
    WITH groupArrayArray(ages) AS all_ages, arrayReduce('quantileExact', all_ages.1) AS usual_age,
        arrayFilter(a -> abs(a.1 - usual_age) <= {clock_tolerance:Int64}, all_ages) AS alike
    SELECT terminal_witness(operator, terminal), 0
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
