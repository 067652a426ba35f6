-- Where most of an operator's terminals that met a listed ticket accepted it, the fault is the operator's.
WITH
    decisions AS (
        SELECT * FROM accused_controls WHERE accepted IS NOT NULL AND time > cause_time + toIntervalSecond({block_grace:Int64})
    ),
    operator IN (
        SELECT operator FROM decisions GROUP BY operator
        HAVING uniqExactIf(terminal, accepted) >= {operator_terminals:UInt32} AND 2 * uniqExactIf(terminal, accepted) > uniqExact(terminal)
    ) AS everywhere
SELECT *, if(everywhere, 'operator', 'terminal') AS kind, if(everywhere, toString(operator), terminal_name(operator, terminal)) AS subject,
    ticket_hash AS loss_key
FROM decisions
WHERE accepted
