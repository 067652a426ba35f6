SELECT *, if(cause = 'silent', 'never_reported', 'stopped') AS kind, toString(seller) AS subject,
    [formatDateTime(month_start, '%Y-%m')] AS facts,
    if(cause = 'silent', toDateTime(0), month_end + {report_grace:Int64}) AS due
FROM (
    SELECT cause, seller, product, event_id, time, operator, toUInt64(0) AS events, toUInt64(0) AS loss_key, price_cents, toUInt64(1) AS lost_tickets
    FROM accused_controls
    UNION ALL
    SELECT toString(standing), seller, product, toUUID('00000000-0000-0000-0000-000000000000'), max(last_time), 0, sum(controls),
        cityHash64(product, ifNull(price_cents, 0)), price_cents, uniqExact(ticket_hash)
    FROM month_claims
    JOIN (SELECT claim, standing FROM month_standings WHERE standing IN ('silent', 'stopped')) AS s USING claim
    WHERE NOT refused
    GROUP BY standing, seller, product, price_cents
)
