-- More passes are in circulation than were reported; estimates.go says how many. No single ticket
-- is known to be unreported, so the evidence is a sample, and the missing passes are priced like those seen.
WITH
    accused AS (SELECT subject_kind, subject, pvs, seen, reported, lower_bound, estimated FROM fraud_estimates WHERE day = {month:Date} AND accused),
    passes AS (
        SELECT *, arrayJoin([toString(seller), if(length(key_id) IN (0, 16), '', key_name(issuer, key_id))]) AS subject FROM month_passes
        WHERE subject IN (SELECT subject FROM accused)
    ),
    sample AS (SELECT ticket_hash, subject FROM passes ORDER BY first_time, ticket_hash LIMIT {max_evidence:UInt32} BY subject)
SELECT toString(subject_kind) AS kind, subject, formatDateTime({month:Date}, '%Y-%m') AS scope, event, events, pvs,
    map('reported', number_text(reported), 'seen', toString(seen), 'lower_bound', toString(lower_bound), 'estimated', toString(estimated)) AS facts,
    price_cents, loss_key, (estimated - assumeNotNull(reported)) * tickets / sum(tickets) OVER (PARTITION BY subject) AS lost_tickets
FROM (
    SELECT subject, cite(no_event, max(last_time), 0, '', seller, product) AS event, sum(controls) AS events, price_cents,
        cityHash64(seller, product, ifNull(price_cents, 0)) AS loss_key, count() AS tickets
    FROM passes GROUP BY subject, seller, product, price_cents
    UNION ALL
    SELECT subject, cite(event_id, time, operator, terminal, seller, product), 0, NULL, 0, 0
    FROM month_controls AS c JOIN sample USING ticket_hash
    WHERE is_evidence AND NOT refused
    ORDER BY time, event_id LIMIT {max_evidence:UInt32} BY subject
) AS cited
JOIN accused USING subject
