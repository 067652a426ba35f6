-- What a forgery claims is no evidence against a ticket, a seller or a PV, so none is named.
SELECT if(signature = 'invalid', 'invalid_signature', 'untrusted_key') AS kind, key_name(issuer, key_id) AS subject,
    if(signature = 'invalid', ticket, '') AS scope, event_id, time, operator, ticket_hash AS loss_key,
    -- Nor is its price.
    if(is_deutschlandticket(c.product), concat('0:', right(c.product, 4)), '') AS product
FROM flagged_controls AS c
WHERE signature = 'invalid' OR has(reasons, 'untrusted_key') AND check_production != 'failed'
