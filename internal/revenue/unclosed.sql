-- The single issuances of the earlier months that no statement holds.
SELECT formatDateTime(valid_from, '%Y-%m', 'Europe/Berlin') AS month, sum(assumeNotNull(price_cents))
FROM issuance_rows FINAL
WHERE valid_from < {start:DateTime} AND toYYYYMM(valid_from) NOT IN {closed:Array(UInt32)} AND monthly_price_cents IS NULL AND price_cents != 0
GROUP BY month
