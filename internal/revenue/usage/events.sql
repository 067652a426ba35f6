-- Some operators' controls of one day that are not invalid. The caller picks those of its pools, and
-- needs no more than `limit` of any category.
SELECT toString(event_id), time, operator, line, ticket, product, tariff, room, price_level, eav_code, toString(verdict)
FROM ticket_controls
WHERE day = {day:Date} AND operator IN {operators:Array(UInt32)} AND verdict != 'invalid'
ORDER BY time, event_id
LIMIT {limit:UInt64} BY product, room, price_level, eav_code
