-- The month's sales, as groups that a scheme cannot tell apart.
-- cents is the price of one ticket, but the sum of a group of totals.
SELECT
    source, product, tariff, room, price_level, eav_code, seller,
    multiIf({by_postcode:Bool}, s.postcode, p.place != '', p.place, 'unknown') AS holder_place,
    toString(first_day) AS day, months, whole_months, begun_months,
    if(source = 'total', sum(s.cents), unit_cents) AS group_cents,
    ticket_type, tariff_org, vat_rate, late,
    sum(s.tickets) AS ticket_count,
    sum(cityHash64(ticket_hash, s.postcode, unit_cents) * (source != 'total')) AS digest,
    groupArrayIf(ticket_hash, {with_tickets:Bool} AND (source IN ('issuance', 'subscription') OR begun_months > 0)) AS ticket_hashes
FROM (
    SELECT source, product, tariff, room, price_level, eav_code, seller, postcode, first_day, months, whole_months, begun_months,
        toUInt8(0) AS ticket_type, '' AS tariff_org, '' AS vat_rate, false AS late,
        cents, cents AS unit_cents, toInt64(1) AS tickets, cityHash64(ticket) AS ticket_hash
    FROM issued
    UNION ALL
    -- Totals are grouped by their signs, so that cancellations and sums without a count stay apart,
    -- and by the size of their income per ticket, so that a wrong row does not hide among right ones.
    WITH toUInt16(greatest(1, round((dateDiff('day', first_day, last_day) + 1) / 30.4375))) AS valid_months
    SELECT 'total', product, '', room, price_level, eav_code, seller, postcode, first_day, valid_months, valid_months, toUInt16(0),
        ticket_type, tariff_org, vat_rate, toBool(report > formatDateTime(first_day, '%Y-%m')),
        gross_cents, toInt64(sign(gross_cents) + 3 * sign(tickets) + 9 * floor(log2(1 + abs(gross_cents) / greatest(1, abs(tickets))))), tickets, toUInt64(0)
    FROM sales_totals
    WHERE first_day < toDate32({end:DateTime}, 'Europe/Berlin')
        AND (first_day >= toDate32({start:DateTime}, 'Europe/Berlin') OR ({earlier:Bool} AND last_day >= toDate32({start:DateTime}, 'Europe/Berlin')))
) AS s
LEFT JOIN places AS p ON p.postcode = s.postcode
GROUP BY source, product, tariff, room, price_level, eav_code, seller, holder_place, first_day, months, whole_months, begun_months,
    ticket_type, tariff_org, vat_rate, late, unit_cents
ORDER BY source, product, tariff, room, price_level, eav_code, seller, holder_place, first_day, months, whole_months, begun_months,
    ticket_type, tariff_org, vat_rate, late, unit_cents
