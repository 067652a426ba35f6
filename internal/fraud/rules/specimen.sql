SELECT if(has(reasons, 'specimen'), 'specimen', 'test_ticket') AS kind, ticket AS subject, event, price_cents, 1 AS loss_key
FROM amiss
WHERE check_production = 'failed'
    AND (signature IN ('valid', 'expired_key') OR signature = 'unchecked' AND (medium = 'card' OR NOT has_payload))
