-- The months in which a seller reported totals of a product. Cancellations alone are no report.
SELECT DISTINCT formatDateTime(first_day, '%Y-%m') AS month, seller, product
FROM sales_totals
WHERE tickets > 0 OR gross_cents > 0
