-- What kinds.sql, controls.sql and identities.sql read of the month's controls.
SELECT
    ticket_hash, is_uic, other_hashes, operator, line, product, tariff,
    if({details:Bool}, room, 0) AS pool_room,
    if({details:Bool}, price_level, '') AS pool_price_level,
    if({details:Bool}, eav_code, '') AS pool_eav_code,
    -- A line and a category of ticket. Hashed one by one, each distinct value is hashed once.
    intHash64(bitShiftLeft(toUInt64(operator), 32) + pool_room) + 3 * cityHash64(line) + 5 * cityHash64(product)
        + 7 * cityHash64(tariff) + 11 * cityHash64(pool_price_level) + 13 * cityHash64(pool_eav_code) AS kind,
    NOT has_payload AND type = 'TXESTBER' AS is_record,
    signature = 'invalid' AS is_forged,
    if(is_forged, 3, if(verdict = 'valid', 6, if(verdict = 'invalid', 5, 4)) - 4 * is_record) AS grade,
    toUInt64((toUnixTimestamp64Milli(time) - toUnixTimestamp64Milli({from:DateTime64(3)})) * 8 + grade) AS millis_and_grade
FROM ticket_controls
WHERE day BETWEEN toDate({from:DateTime64(3)}, 'Europe/Berlin') AND {last_day:Date} AND time >= {from:DateTime64(3)}
