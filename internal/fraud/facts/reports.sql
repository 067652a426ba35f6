-- What each seller has reported, as far as it bears on a month. Later reports leave an old month's rows as they are.
SELECT month AS day, org, max(is_feed) AS has_feed, minIf(first_start, is_feed) AS feed_start, min(number) AS lowest_number,
    least(maxIf(period, is_feed), addMonths(month, 1)) AS last_month, max(NOT is_feed) AS has_totals,
    max(if(is_feed, last_end > toDateTime(month, 'Europe/Berlin') + night_seconds, period >= month)) AS reaches_month,
    arraySort(groupUniqArrayIf(sold_product, sold > 0 AND period BETWEEN addMonths(month, -1) AND month)) AS totalled_products,
    arraySort(groupArrayIf((sold_product, sold, gross), NOT is_feed AND period = month)) AS totals
FROM (
    SELECT true AS is_feed, org, day AS period, min(f.first_start) AS first_start, max(f.last_end) AS last_end, min(f.lowest_number) AS number,
        '' AS sold_product, toInt64(0) AS sold, toInt64(0) AS gross
    FROM fraud_feeds AS f GROUP BY org, period
    UNION ALL
    SELECT false, seller, toStartOfMonth(first_day) AS period, to_seconds(0), to_seconds(0), NULL, toString(product), toInt64(sum(tickets)), toInt64(sum(gross_cents))
    FROM sales_totals GROUP BY seller, period, product
)
ARRAY JOIN {months:Array(Date)} AS month
GROUP BY month, org
