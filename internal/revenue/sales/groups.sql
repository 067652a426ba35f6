-- The month's sales, as groups that a scheme cannot tell apart.
-- cents is the price of one ticket, but the sum of a group of totals.
SELECT
    source, product, tariff, room, price_level, eav_code, seller,
    multiIf({by_postcode:Bool}, s.postcode, p.place != '', p.place, 'unknown') AS holder_place,
    toString(first_day) AS day, months,
    if(source = 'total', sum(s.cents), unit_cents) AS group_cents,
    ticket_type, tariff_org,
    sum(s.tickets) AS ticket_count,
    sum(ticket_hash) AS digest,
    groupArrayIf(ticket_hash, {with_tickets:Bool} AND source IN ('issuance', 'subscription')) AS ticket_hashes
FROM (
    SELECT source, product, tariff, room, price_level, eav_code, seller, postcode, first_day, months,
        toUInt8(0) AS ticket_type, '' AS tariff_org, cents, cents AS unit_cents, toInt64(1) AS tickets, cityHash64(ticket) AS ticket_hash
    FROM issued
    UNION ALL
    -- Totals are grouped by their signs, so that cancellations and sums without a count stay apart.
    SELECT 'total', product, '', room, price_level, eav_code, seller, postcode, first_day, 1,
        ticket_type, tariff_org, gross_cents, toInt64(sign(gross_cents) + 3 * sign(tickets)), tickets, toUInt64(0)
    FROM sales_totals
    WHERE first_day >= toDate32({start:DateTime}, 'Europe/Berlin') AND first_day < toDate32({end:DateTime}, 'Europe/Berlin')
) AS s
LEFT JOIN places AS p ON p.postcode = s.postcode
GROUP BY source, product, tariff, room, price_level, eav_code, seller, holder_place, first_day, months, ticket_type, tariff_org, unit_cents
ORDER BY source, product, tariff, room, price_level, eav_code, seller, holder_place, first_day, months, ticket_type, tariff_org, unit_cents
