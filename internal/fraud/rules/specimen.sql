SELECT *, if(has(reasons, 'specimen'), 'specimen', 'test_ticket') AS kind, ticket AS subject, 1 AS loss_key
FROM flagged_controls
WHERE check_production = 'failed'
    AND (signature IN ('valid', 'expired_key') OR signature = 'unchecked' AND (medium = 'card' OR NOT has_payload))
