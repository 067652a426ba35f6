-- Some operators' and lines' controls that are not invalid. Those of one category fall into the same pool.
SELECT product, tariff, room, price_level, eav_code, cityHash64(product, tariff, room, price_level, eav_code) AS category,
    day, toString(event_id) AS id, time, operator, line, ticket, toString(verdict) AS outcome
FROM ticket_controls
WHERE day >= {from:Date} AND day < {until:Date} AND verdict != 'invalid'
    AND (operator IN {operators:Array(UInt32)} OR has({lines:Array(Tuple(UInt32, String))}, (operator, toString(line))))
