-- The kinds of control in the month. The fingerprint covers their tickets, times and grades,
-- and where a split converts between kinds of check also those and the stops.
-- Texts are listed apart, since an aggregate function would unpack them in every row.
SELECT id, operator AS kind_operator, toString(line) AS kind_line, toString(product) AS kind_product, toString(tariff) AS kind_tariff,
    pool_room AS kind_room, toString(pool_price_level) AS kind_price_level, toString(pool_eav_code) AS kind_eav_code, controls, records, shows, fingerprint
FROM (
    SELECT toUInt64(kind) AS id, count() AS controls, countIf(is_record) AS records,
        -- One bit each for: a record and a barcode that were not checked at the door, and the same at the door.
        groupBitOr(toUInt8(bitShiftLeft(1, has_payload + 2 * at_door))) AS shows,
        cityHash64(id, sum(intHash64(ticket_hash + millis_and_grade + if({measures:Bool}, bitShiftLeft(toUInt64(stop_hash) * 2 + at_door, 31), 0)))) AS fingerprint
    FROM month_controls
    GROUP BY id
) AS sums
JOIN (
    SELECT toUInt64(kind) AS id, operator, line, product, tariff, pool_room, pool_price_level, pool_eav_code FROM month_controls LIMIT 1 BY id
) AS names USING id
ORDER BY kind_operator, kind_line, id
SETTINGS short_circuit_function_evaluation = 'disable'
