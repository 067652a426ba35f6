-- A ticket that its seller's feed should hold, and does not. facts/suspects.sql decides its standing.
SELECT 'no_issuance' AS kind, ticket AS subject, event, map('seller', toString(seller)) AS facts, price_cents, 1 AS loss_key,
    time + toIntervalSecond({issuance_grace:Int64}) AS due, arrayPushFront(other_hashes, ticket_hash) AS unless_issued
FROM shown
WHERE NOT refused AND ticket_hash IN (SELECT ticket_hash FROM suspects WHERE standing = 'missing')
