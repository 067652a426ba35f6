-- What each import's standing rows bring to each month. Cancellations alone report no sales.
SELECT formatDateTime(toStartOfMonth(first_day) AS sold_in, '%Y-%m'), version, seller, report, product,
    sum(tickets), sum(gross_cents), toBool(max(tickets > 0 OR gross_cents > 0)), formatDateTime(max(last_day), '%Y-%m')
FROM sales_totals
GROUP BY sold_in, version, seller, report, product
ORDER BY sold_in, version, seller, report, product
