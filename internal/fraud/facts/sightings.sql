WITH toUInt32(intDiv(toUnixTimestamp64Milli(time), 1000)) AS second
SELECT {month:Date} AS day, claim, min(second) AS first_time, max(second) AS last_time, count() AS controls,
    groupBitOr(bitShiftLeft(toUInt32(1), toUInt8(toUInt16(c.day) - toUInt16({month:Date})))) AS days
FROM month_controls AS c
GROUP BY claim
HAVING claim != 0
