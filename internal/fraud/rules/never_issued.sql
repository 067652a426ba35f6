SELECT *, 'no_issuance' AS kind, ticket AS subject, [toString(seller)] AS facts, 1 AS loss_key,
    time + toIntervalSecond({issuance_grace:Int64}) AS due,
    arrayMap(t -> cityHash64(t), arrayPushFront(other_tickets, ticket)) AS unless_issued
FROM accused_controls
WHERE NOT refused
