-- What each seller's issuances of a product bring to each of some months, returns aside.
SELECT formatDateTime(month_start, '%Y-%m', 'Europe/Berlin') AS month, seller, product, sum(cents)
FROM (
    -- A subscription's last month ends at 03:00 of the next.
    SELECT seller, product, toYYYYMM(valid_from) AS first_month, sum(coalesce(monthly_price_cents, price_cents, 0)) AS cents,
        if(monthly_price_cents IS NULL, 0, toYYYYMM(valid_until - INTERVAL 10801 SECOND)) AS last_month
    FROM issuance_rows FINAL
    WHERE valid_from < {end:DateTime} AND (valid_from >= {start:DateTime} OR (monthly_price_cents IS NOT NULL AND valid_until > {start:DateTime}))
    GROUP BY seller, product, first_month, last_month
)
ARRAY JOIN arrayMap(n -> addMonths(toTimeZone({start:DateTime}, 'Europe/Berlin'), n), range({months:UInt32})) AS month_start
WHERE toYYYYMM(month_start) BETWEEN first_month AND greatest(first_month, last_month)
GROUP BY month, seller, product
