-- A scan that a terminal has invented says nothing of where the passenger was.
WITH
    inventors AS (SELECT * EXCEPT (day) FROM fraud_odd_terminals WHERE day = {month:Date} AND kind IN ('too_fast', 'replay')),
    doubtful AS (
        SELECT jump, kind, ticket_hash, operator, terminal
        FROM month_jumps JOIN inventors USING (operator, terminal)
        WHERE time BETWEEN since AND until
    ),
    replayed AS (
        SELECT ticket_hash, operator, terminal FROM month_controls
        WHERE ticket_hash IN (SELECT ticket_hash FROM doubtful WHERE kind = 'replay')
        GROUP BY ALL
        HAVING uniqExact(time) >= {replay_rounds:UInt32}
    )
SELECT *, 'too_far' AS kind, ticket AS subject, [toString(round(km)), toString(ceil(seconds / 60))] AS facts, 1 AS loss_key,
    arraySort(arrayDistinct(arrayFlatten(groupArray(
        arrayConcat([terminal_witness(operator, terminal)], if(by_stop, [stop_witness(stop_hash)], []))) OVER (PARTITION BY jump)))) AS witnesses
FROM month_jumps
JOIN (SELECT claim, ticket, product, seller, price_cents FROM month_claims WHERE claim IN (SELECT claim FROM month_jumps)) AS terms USING claim
WHERE jump NOT IN (
    SELECT jump FROM fraud_jump_doubts WHERE day >= {month:Date} AND day < toDate(month_end)
    UNION ALL
    SELECT jump FROM doubtful AS d WHERE d.kind = 'too_fast' OR (ticket_hash, operator, terminal) IN replayed)
