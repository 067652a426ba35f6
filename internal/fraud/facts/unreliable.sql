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
SELECT groupArray(witness) FROM (
    SELECT culprit.1 AS witness, uniqExact(subject) AS tickets FROM blamed
    GROUP BY culprit
    HAVING tickets >= {witness_tickets:UInt32}
        -- Two witnesses that only contradict each other leave open which one errs.
        AND (min(length(witnesses)) = 1 OR uniqExactArray(arrayFilter(w -> w != witness AND left(w, 5) = left(witness, 5), witnesses)) >= 3)
        AND tickets >= 3 + 8 * (all_tickets - tickets) * culprit.2 / greatest(all_controls - culprit.2, 1)
)
