-- The kinds of control in the month. The fingerprint covers their tickets, times and grades.
SELECT
    toUInt64(kind) AS id,
    any(operator) AS kind_operator,
    any(line) AS kind_line,
    any(product) AS kind_product,
    any(tariff) AS kind_tariff,
    any(pool_room) AS kind_room,
    any(pool_price_level) AS kind_price_level,
    any(pool_eav_code) AS kind_eav_code,
    count() AS controls,
    countIf(is_record) AS records,
    cityHash64(id, sum(intHash64(ticket_hash + millis_and_grade))) AS fingerprint
FROM month_controls
GROUP BY id
ORDER BY kind_operator, kind_line, id
SETTINGS short_circuit_function_evaluation = 'disable'
