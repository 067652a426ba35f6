-- A seller whose tickets are in use, and who has reported nothing. The first controls of some tickets are cited as a sample.
WITH
    unreported AS (
        SELECT * FROM month_tickets
        JOIN (SELECT ticket_hash, standing FROM month_suspects WHERE standing IN ('silent', 'stopped')) AS s USING ticket_hash
    ),
    sample AS (SELECT ticket_hash, standing FROM unreported ORDER BY first_time, ticket_hash LIMIT {max_evidence:UInt32} BY seller)
SELECT if(standing = 'silent', 'never_reported', 'stopped') AS kind, toString(event.seller) AS subject, event, events,
    map('month', formatDateTime({month:Date}, '%Y-%m')) AS facts, price_cents, loss_key, lost_tickets,
    if(standing = 'silent', to_seconds(0), month_end + {report_grace:Int64}) AS due
FROM (
    SELECT standing, cite(no_event, max(last_time), 0, '', seller, product) AS event, sum(controls) AS events, price_cents,
        cityHash64(standing, product, ifNull(price_cents, 0)) AS loss_key, count() AS lost_tickets
    FROM unreported GROUP BY standing, seller, product, price_cents
    UNION ALL
    SELECT standing, cite(event_id, time, operator, terminal, seller, product), 0, NULL, 0, 0
    FROM month_controls AS c JOIN sample USING ticket_hash
    WHERE is_evidence AND NOT refused AND seller != 0
    ORDER BY time, event_id LIMIT {max_evidence:UInt32} BY seller
)
