-- The month's issuances of some sellers and products. Those of one kind fall into the same line.
SELECT
    source, product, tariff, room, price_level, eav_code, seller,
    if(p.place != '', p.place, 'unknown') AS holder_place, toString(first_day) AS starts, months, whole_months, begun_months, cents,
    cityHash64(source, product, tariff, room, price_level, eav_code, seller, holder_place, starts, months, whole_months, begun_months, cents) AS kind,
    toString(event_id) AS id, ticket, s.postcode AS postcode
FROM issued AS s
LEFT JOIN places AS p ON p.postcode = s.postcode
WHERE (source != 'returned' OR begun_months > 0) AND seller IN {sellers:Array(UInt32)} AND product IN {products:Array(String)}
