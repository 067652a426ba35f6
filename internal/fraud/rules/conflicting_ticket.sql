SELECT cause AS kind, ticket AS subject, [toString(product)] AS facts, seller, product, price_cents, 1 AS loss_key,
    event.1 AS event_id, event.2 AS time, event.3 AS operator
FROM accused_controls AS c
ARRAY JOIN arraySlice([(c.event_id, c.time, c.operator), (cause_id, cause_time, 0)], 1, if(cause = 'contents', 1, 2)) AS event
