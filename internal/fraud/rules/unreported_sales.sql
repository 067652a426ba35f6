WITH estimates AS (
    SELECT subject_kind, subject, reported, lower_bound, estimated FROM fraud_estimates WHERE day = {month:Date} AND accused
)
SELECT c.*, toString(subject_kind) AS kind, e.subject AS subject, formatDateTime(month_start, '%Y-%m') AS scope,
    [toString(assumeNotNull(reported)), toString(lower_bound), toString(estimated)] AS facts,
    -- The missing passes are priced like those seen.
    (estimated - assumeNotNull(reported)) * passes / sum(passes) OVER (PARTITION BY e.subject) AS lost_tickets
FROM (
    SELECT cause, seller, product, event_id, time, operator, toUInt64(0) AS events, toUInt64(0) AS loss_key, price_cents, toUInt64(0) AS passes
    FROM accused_controls
    UNION ALL
    SELECT cause, seller, product, toUUID('00000000-0000-0000-0000-000000000000'), max(last_time), 0, sum(controls),
        cityHash64(seller, product, ifNull(price_cents, 0)), price_cents, count()
    FROM (SELECT *, arrayJoin([toString(seller), toString(signing_key)]) AS cause FROM month_passes)
    WHERE cause IN (SELECT subject FROM estimates)
    GROUP BY cause, seller, product, price_cents
) AS c
JOIN estimates AS e ON e.subject = c.cause
