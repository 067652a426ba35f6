-- What controls name and the master data does not. A barcode whose signature failed is no
-- evidence that its product or area exists.
CREATE OR REPLACE VIEW unknown_values AS
SELECT
    entry.1 AS kind,
    entry.2 AS value,
    count() AS controls,
    min(time) AS first_seen,
    max(time) AS last_seen
FROM control_rows FINAL
ARRAY JOIN arrayConcat(
    if(product != '' AND NOT product_known AND signature != 'invalid', [('product', toString(product))], []),
    if(stop != '' AND NOT stop_known, [('stop', stop)], []),
    if(signature = 'unknown_key', [('key', if(format LIKE 'vdv-%', concat('vdv:', key_id), concat('uic:', toString(issuer), ':', key_id)))], []),
    arrayMap(area -> (substring(area, 1, 4), substring(area, 6)), CAST(unknown_areas, 'Array(String)'))
) AS entry
GROUP BY kind, value
ORDER BY controls DESC, kind, value;
