-- The month's issuances of some sellers and products. The caller picks those of its
-- pools, and needs no more than `limit` of any group that a scheme can tell apart.
SELECT
    source, product, tariff, room, price_level, eav_code, seller,
    if(p.place != '', p.place, 'unknown') AS holder_place, toString(first_day), months, whole_months, begun_months, cents,
    toString(event_id), ticket, s.postcode
FROM issued AS s
LEFT JOIN places AS p ON p.postcode = s.postcode
WHERE (source != 'returned' OR begun_months > 0) AND seller IN {sellers:Array(UInt32)} AND product IN {products:Array(String)}
ORDER BY first_day, ticket
LIMIT {limit:UInt64} BY source, product, room, price_level, eav_code, seller, holder_place, months, toYYYYMM(first_day)
