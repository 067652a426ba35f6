WITH toUInt32(intDiv(toUnixTimestamp64Milli(time), 1000)) AS second
SELECT {month:Date} AS day, any(c.ticket_hash) AS ticket_hash, claim, min(second) AS first_time, max(second) AS last_time, count() AS controls,
    groupBitOr(bitShiftLeft(toUInt32(1), toUInt8(toUInt16(c.day) - toUInt16({month:Date})))) AS days
FROM month_controls AS c
WHERE in_share(c.ticket_hash)
GROUP BY claim
HAVING claim != 0
