-- The combinations of line and ticket category in the month. controls.sql names them by
-- the same hash. The fingerprint covers all that a settlement reads of the controls.
SELECT
    cityHash64(operator, line, product, tariff, pool_room, pool_price_level, pool_eav_code) AS kind,
    operator,
    line,
    product,
    tariff,
    if({details:Bool}, room, 0) AS pool_room,
    if({details:Bool}, price_level, '') AS pool_price_level,
    if({details:Bool}, eav_code, '') AS pool_eav_code,
    count() AS controls,
    countIf(type = 'TXESTBER' AND NOT has_payload AND startsWith(ticket, 'uic:')) AS uic_records,
    cityHash64(kind, sum(cityHash64(ticket_hash, time, has_payload, signature = 'invalid', toUInt8(verdict)))) AS fingerprint
FROM ticket_controls
WHERE day BETWEEN toDate({from:DateTime64(3)}, 'Europe/Berlin') AND {last_day:Date} AND time >= {from:DateTime64(3)}
GROUP BY operator, line, product, tariff, pool_room, pool_price_level, pool_eav_code
ORDER BY operator, line, kind
