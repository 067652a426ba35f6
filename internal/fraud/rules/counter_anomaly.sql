WITH
    steps AS (SELECT action, max(size) AS step FROM fraud_sam_steps WHERE day = {month:Date} GROUP BY action),
    -- One transaction may cover several tickets of a card, and one sale may be both reported and shown.
    uses AS (
        SELECT * FROM (
            SELECT 'control' AS source, terminal_action AS action, cityHash64(time, operator, terminal) AS transaction, event_id, time, operator, toUInt32(0) AS seller, '' AS product
            FROM recent_controls WHERE terminal_action IN (SELECT action FROM steps)
            UNION ALL
            SELECT 'sale', action, ticket_hash, event_id, time, 0, seller, toString(product)
            FROM recent_sales WHERE action IN (SELECT action FROM steps)
            UNION ALL
            SELECT 'barcode', toUInt64OrZero(cause), ticket_hash, event_id, time, operator, seller, toString(product) FROM accused_controls
        ) AS u
        LEFT JOIN steps USING action
    ),
    judged AS (
        SELECT *, min(transaction) OVER same != max(transaction) OVER same AND max(time) OVER same >= month_start AS repeats
        FROM uses
        WINDOW same AS (PARTITION BY source, action)
    )
SELECT kind, toString(bitShiftRight(action, 32)) AS subject, kind AS scope,
    if(kind = 'gap', [toString(toUInt32(action) - step), toString(toUInt32(action))], [toString(toUInt32(action))]) AS facts,
    event_id, time, operator, seller, product, if(source = 'control', 0, action) AS loss_key, if(kind = 'gap', step - 1, 1) AS lost_tickets,
    if(kind = 'gap', time + toIntervalSecond({issuance_grace:Int64}), toDateTime64(0, 3)) AS due
FROM judged
ARRAY JOIN arrayConcat(if(repeats, ['repeat'], []), if(step > 1 AND source != 'barcode' AND time >= month_start, ['gap'], [])) AS kind
