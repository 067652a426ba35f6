-- A number for each month with sales that changes whenever they can have. A subscription is
-- published up to the current month.
WITH cityHash64(toString((
    (SELECT max(version) FROM import_rows WHERE kind NOT IN ('keys', 'revocations', 'stops', 'blocklist')),
    (SELECT count() FROM event_changes WHERE kind != 'control')
))) AS corrections
SELECT formatDateTime(month, '%Y-%m'), assumeNotNull(bitOr(sum(hash) + corrections, 1))
FROM (
    SELECT addMonths(toDate32(toStartOfMonth(valid_from)), later) AS month,
        cityHash64(ticket, version, ticket IN (SELECT ticket FROM return_rows)) AS hash
    FROM issuance_rows
    ARRAY JOIN range(toUInt32(1 + if(monthly_price_cents IS NULL, 0, greatest(0, dateDiff('month', valid_from, least(valid_until, now())))))) AS later
    UNION ALL
    SELECT toDate32(toStartOfMonth(first_day)), cityHash64(seller, product, room, tickets, gross_cents)
    FROM sales_totals
)
GROUP BY month
