-- What a forgery claims is no evidence against a ticket or a seller, and its price is not believed.
-- A damaged scan is undecided, and so is never here.
SELECT if(signature = 'invalid', 'invalid_signature', 'untrusted_key') AS kind, key_name(issuer, key_id) AS subject,
    if(signature = 'invalid', ticket, '') AS scope, event, true AS is_forged, map('claimed_product', toString(product)) AS facts, ticket_hash AS loss_key
FROM amiss
WHERE verdict = 'invalid' AND NOT has(reasons, 'unreadable')
    AND (signature = 'invalid' OR has(reasons, 'untrusted_key') AND check_production != 'failed')
