-- What kinds.sql, controls.sql and identities.sql read of the month's controls.
SELECT
    ticket_hash, is_uic, other_hashes, operator, line, product, tariff, ride_check, stop_hash, has_payload,
    ride_check >= 64 AS at_door,
    if({details:Bool}, room, 0) AS pool_room,
    if({details:Bool}, price_level, '') AS pool_price_level,
    if({details:Bool}, eav_code, '') AS pool_eav_code,
    -- A line and a category of ticket.
    if({details:Bool}, ride_kind + 9 * intHash64(room) + 11 * cityHash64(price_level) + 13 * cityHash64(eav_code), ride_kind) AS kind,
    ride_grade < 3 AS is_record,
    ride_grade = 3 AS is_forged,
    toUInt64((toUnixTimestamp64Milli(time) - toUnixTimestamp64Milli({from:DateTime64(3)})) * 8 + ride_grade) AS millis_and_grade
FROM ticket_controls
WHERE day BETWEEN toDate({from:DateTime64(3)}, 'Europe/Berlin') AND {last_day:Date} AND time >= {from:DateTime64(3)}
