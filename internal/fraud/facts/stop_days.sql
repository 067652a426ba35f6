SELECT any(c.day) AS day, any(c.operator) AS operator, any(c.line) AS line, any(c.stop_hash) AS stop_hash,
    max(c.stop_lat) AS stop_lat, max(c.stop_lon) AS stop_lon, count() AS controls
FROM ticket_controls AS c
WHERE c.day IN {days:Array(Date)}
-- One number is a much faster key than four columns.
GROUP BY cityHash64(c.line) + intHash64(bitShiftLeft(toUInt64(c.operator), 32) + c.stop_hash) + toUInt16(c.day)
HAVING stop_hash != 0
