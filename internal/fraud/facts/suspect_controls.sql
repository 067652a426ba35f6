-- The controls of the suspects, in one pass, each with its claim's terms. A counter also needs the month before.
WITH
    suspects AS (SELECT ticket_hash, claim FROM fraud_suspects WHERE day = {month:Date}),
    terms AS (
        SELECT claim, ticket, other_hashes, refused, product, seller, starts, ends, bought, price_cents, content_hash, passenger
        FROM fraud_claims
        WHERE day BETWEEN toDate(context_start) AND {month:Date} AND ticket_hash IN (SELECT ticket_hash FROM suspects)
        LIMIT 1 BY claim
    )
SELECT {month:Date} AS day, *
FROM (
    SELECT ticket_hash, claim, event_id, time, operator, terminal, accepted, transaction_type, counter, verdict
    FROM (
        SELECT * FROM month_controls WHERE ticket_hash IN (SELECT ticket_hash FROM suspects)
        UNION ALL
        SELECT * FROM recent_controls WHERE day < {month:Date} AND ticket_hash IN (SELECT ticket_hash FROM suspects WHERE claim = 0)
    )
) AS c
JOIN terms USING claim
