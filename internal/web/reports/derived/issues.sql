-- The kinds are the verdicts, `unread` for a field, and those of the view unknown_values.
SELECT day, entry.1 AS kind, entry.2 AS value, operator, tariff, pv, product,
    count() AS controls, min(time) AS first_seen, max(time) AS last_seen
FROM (
    SELECT * FROM changed_controls
    WHERE verdict != 'valid' OR NOT product_known OR NOT stop_known OR notEmpty(unknown_areas) OR notEmpty(unread_fields)
)
ARRAY JOIN arrayConcat(
    if(verdict != 'valid', arrayMap(reason -> (toString(verdict), reason), CAST(reasons, 'Array(String)')), []),
    if(product != '' AND NOT product_known AND signature != 'invalid', [('product', toString(product))], []),
    if(stop != '' AND NOT stop_known, [('stop', stop)], []),
    if(signature = 'unknown_key', [('key', if(format LIKE 'vdv-%', concat('vdv:', key_id), concat('uic:', toString(issuer), ':', key_id)))], []),
    arrayMap(field -> ('unread', field), unread_fields),
    arrayMap(area -> (substring(area, 1, 4), substring(area, 6)), CAST(unknown_areas, 'Array(String)'))
) AS entry
GROUP BY ALL
