-- One case for the key: its tickets' holders may have paid in good faith.
SELECT *, 'revoked' AS kind, key_name(issuer, key_id) AS subject, ticket_hash AS loss_key
FROM flagged_controls
-- A clock that runs years ahead passes every date of revocation.
WHERE signature = 'revoked_key' AND NOT {absurd_future:Bool}
