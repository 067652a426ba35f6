WITH
    odd_sales AS (SELECT * FROM fraud_sam_steps WHERE day = {month:Date}),
    -- One transaction may cover several tickets of a card, and one sale may be both reported and shown.
    uses AS (
        SELECT 'control' AS source, sam_action(sam, sam_sequence) AS action, cityHash64(time, operator, terminal) AS transaction,
            event_id, time, operator, toUInt32(0) AS seller, '' AS product
        FROM suspect_controls WHERE toString(action) IN (SELECT cause FROM month_suspects WHERE claim = 0)
        UNION ALL
        SELECT 'barcode', toUInt64OrZero(cause), ticket_hash, event_id, time, operator, seller, toString(product) FROM accused_controls
        UNION ALL
        SELECT 'sale', sam_action(sam, sam_sequence), ticket_hash, event_id, time, 0, seller, toString(product) FROM odd_sales WHERE size = 0
    )
SELECT 'repeat' AS kind, toString(bitShiftRight(action, 32)) AS subject, 'repeat' AS scope, [toString(toUInt32(action))] AS facts,
    event_id, time, operator, seller, product, if(source = 'control', 0, action) AS loss_key, toInt64(1) AS lost_tickets, toDateTime64(0, 3) AS due
FROM uses
WHERE (source, action) IN (SELECT source, action FROM uses GROUP BY source, action HAVING uniqExact(transaction) > 1 AND max(time) >= month_start)
UNION ALL
SELECT 'gap', toString(sam), 'gap', [toString(sam_sequence - size), toString(sam_sequence)],
    event_id, time, 0, seller, toString(product), sam_action(sam, sam_sequence), size - 1, time + toIntervalSecond({issuance_grace:Int64})
FROM odd_sales
WHERE size > 1 AND time >= month_start
