SELECT {month:Date} AS day, ticket_hash, ticket, other_hashes, is_uic, is_evidence, is_odd OR {device_max_age:Int64} < 300 AS is_odd, refused,
    event_id, time, operator, terminal, line, lat, lon, stop_lat, stop_lon, has_payload, accepted, transaction_type, counter, medium, signature, issuer, key_id,
    product, seller, valid_from, valid_until, issued_at, price_cents, content_hash, passenger, device_bound, stamp_age, issuing_action,
    check_production, verdict, reasons, rules,
    cite(event_id, time, operator, terminal, seller, product) AS event, terminal_name(operator, terminal) AS witness
FROM (
    SELECT * FROM known_controls
    WHERE day >= month_before AND day < month_after AND ticket_hash IN (SELECT ticket_hash FROM month_suspects WHERE notEmpty(rules))
) AS c
JOIN (SELECT ticket_hash, rules FROM month_suspects WHERE notEmpty(rules)) AS s USING ticket_hash
