-- Another issuance of the ticket that is good at the time of the control explains it.
WITH
    others AS (
        SELECT i.ticket_hash AS identity, i.valid_from AS starts, i.valid_until AS ends, i.subscription AS running,
            min(if(r.ticket_hash = 0, i.valid_until + 1, r.void_from)) AS good_until
        FROM month_issuances AS i
        LEFT JOIN fraud_returns AS r ON r.ticket_hash = i.ticket_hash AND r.issuance_start = i.valid_from
        WHERE i.ticket_hash IN (SELECT toUInt64OrZero(cause) FROM month_suspects)
        GROUP BY identity, starts, ends, running
    ),
    good AS (
        -- A subscription that was issued again runs on its newer terms only.
        SELECT identity, arrayFilter(p -> NOT p.3 OR p.1 = maxIf(starts, running), groupArray((starts, good_until, running))) AS periods
        FROM others GROUP BY identity
    )
SELECT 'returned' AS kind, ticket AS subject, [to_minute(cause_time)] AS facts, seller, product, price_cents, 1 AS loss_key,
    event.1 AS event_id, event.2 AS time, event.3 AS operator
FROM (
    SELECT c.* FROM accused_controls AS c
    LEFT JOIN good ON good.identity = toUInt64OrZero(c.cause)
    WHERE NOT arrayExists(p -> p.1 <= c.time AND c.time < p.2, periods)
) AS c
ARRAY JOIN [(c.event_id, c.time, c.operator), (cause_id, cause_time, 0)] AS event
