SELECT *, 'no_issuance' AS kind, ticket AS subject, [toString(seller)] AS facts, 1 AS loss_key,
    time + toIntervalSecond({issuance_grace:Int64}) AS due,
    arrayPushFront(other_hashes, ticket_hash) AS unless_issued
FROM accused_controls
WHERE NOT refused
