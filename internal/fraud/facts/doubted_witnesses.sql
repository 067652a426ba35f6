-- A conflict of times or places is laid at the door of the witness, a terminal or a stop, that
-- is in conflicts most often for its size. These have far more than their share: at least `least`.
WITH
    sizes AS (
        SELECT terminal_witness(operator, terminal) AS witness, sum(controls) AS size FROM month_terminals GROUP BY witness
        UNION ALL
        SELECT stop_witness(stop_hash), sum(controls) FROM fraud_stop_days WHERE day >= {month:Date} AND day < toDate(month_end) GROUP BY stop_hash
    ),
    -- Cloned cards may all pass one gate, so counts that fall at a single terminal raise no doubt about it.
    conflicts AS (
        SELECT DISTINCT subject, witnesses FROM fraud_evidence
        WHERE day = {month:Date} AND length(witnesses) >= if(rule = 'cloned_card', 2, 1)
    ),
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
        SELECT culprit.1 AS witness, culprit.2 AS size, groupUniqArray(subject) AS subjects, length(subjects) AS tickets,
            -- Two witnesses that only contradict each other leave open which one errs.
            min(length(witnesses)) = 1 OR uniqExactArray(arrayFilter(w -> w != witness AND left(w, 5) = left(witness, 5), witnesses)) >= 2 AS outvoted
        FROM blamed GROUP BY culprit
    ),
    -- The usual rate leaves out the witnesses that stand out.
    rated AS (
        SELECT *, sumIf(tickets, NOT stands_out) OVER () / all_controls AS usual_rate
        FROM (SELECT *, tickets >= {witness_tickets:UInt32} AND tickets / size > 2 * sum(tickets) OVER () / all_controls AS stands_out FROM charged)
    )
SELECT witness, subjects, toUInt64(greatest({witness_tickets:UInt32}, ceil(3 + 6 * usual_rate * size))) AS least
FROM rated
WHERE outvoted AND tickets >= least
