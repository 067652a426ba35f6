-- A terminal accepts a ticket that has long been listed. Where most of an operator's do, the fault is the operator's.
WITH
    decisions AS (
        SELECT *, uniqExactIf(terminal, accepted) OVER own AS accepting, uniqExact(terminal) OVER own AS deciding
        FROM blocked_controls WHERE accepted IS NOT NULL AND seconds_between(blocked_at, time) > {block_grace:Int64}
        WINDOW own AS (PARTITION BY operator)
    ),
    accepting >= {operator_terminals:UInt32} AND 2 * accepting > deciding AS everywhere
SELECT if(everywhere, 'operator', 'terminal') AS kind, if(everywhere, toString(operator), witness) AS subject, event, price_cents, ticket_hash AS loss_key,
    map('blocked_at', time_text(blocked_at), 'accepting_terminals', toString(accepting), 'deciding_terminals', toString(deciding)) AS facts
FROM decisions
WHERE accepted
