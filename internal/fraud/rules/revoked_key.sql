-- One case for the key: its tickets' holders may have paid in good faith.
SELECT 'revoked' AS kind, key_name(issuer, key_id) AS subject, event, price_cents, ticket_hash AS loss_key, [witness] AS witnesses
FROM amiss
WHERE signature = 'revoked_key'
