-- What each seller's issuances of a product bring to each of some months, returns aside.
SELECT formatDateTime(month_start, '%Y-%m', 'Europe/Berlin') AS month, seller, product, sum(coalesce(monthly_price_cents, price_cents, 0))
FROM (
    SELECT seller, product, valid_from, valid_until, price_cents, monthly_price_cents
    FROM issuance_rows FINAL
    WHERE valid_from < {end:DateTime} AND (valid_from >= {start:DateTime} OR (monthly_price_cents IS NOT NULL AND valid_until > {start:DateTime}))
)
ARRAY JOIN arrayMap(n -> addMonths(toTimeZone({start:DateTime}, 'Europe/Berlin'), n), range({months:UInt32})) AS month_start
WHERE valid_from < addMonths(month_start, 1)
    AND (valid_from >= month_start OR (monthly_price_cents IS NOT NULL AND valid_until > month_start + INTERVAL 3 HOUR))
GROUP BY month, seller, product
