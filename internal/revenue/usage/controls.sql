-- Each ticket in a range of hashes, with its controls as 13 bytes each: kind (8),
-- milliseconds since `from` (4) and grade (1). One string is several times cheaper to
-- gather, send and scan than arrays.
WITH
    type = 'TXESTBER' AND NOT has_payload AS is_record,
    signature = 'invalid' AS is_forged,
    toUInt8(multiIf(is_forged, 3, verdict = 'valid', 6, verdict = 'invalid', 5, 4) - if(is_record AND NOT is_forged, 4, 0)) AS grade,
    cityHash64(operator, line, product, tariff,
        if({details:Bool}, room, 0), if({details:Bool}, price_level, ''), if({details:Bool}, eav_code, '')) AS kind
SELECT
    ticket_hash,
    groupUniqArrayArrayIf(arrayMap(other -> cityHash64(other), other_tickets), NOT is_forged) AS other_identities,
    groupConcat(toString(concat(
        reinterpretAsFixedString(kind),
        reinterpretAsFixedString(toUInt32(toUnixTimestamp64Milli(time) - toUnixTimestamp64Milli({from:DateTime64(3)}))),
        reinterpretAsFixedString(grade)))) AS controls
FROM ticket_controls
WHERE day BETWEEN toDate({from:DateTime64(3)}, 'Europe/Berlin') AND {last_day:Date} AND time >= {from:DateTime64(3)}
    AND ticket_hash BETWEEN {low:UInt64} AND {high:UInt64}
    -- A record may name a barcode by its second identity, which is always the UIC one.
    AND (is_record AND startsWith(ticket, 'uic:')) = {uic_records:Bool}
GROUP BY ticket_hash
ORDER BY ticket_hash
