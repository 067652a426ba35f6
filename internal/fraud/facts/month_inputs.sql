-- For each month, the issuance months that bear on it and a hash of the rest of what its
-- rules read. Whatever lies past the month is cut off, so that it does not stir old months.
WITH
    months AS (
        SELECT month, addMonths(toDateTime(month, 'Europe/Berlin'), 1) AS ends
        FROM (SELECT arrayJoin({months:Array(Date)}) AS month UNION DISTINCT SELECT toStartOfMonth(sold_on) FROM fraud_feeds WHERE by_sam AND sold_on >= {since:Date})
    ),
    spans AS (
        SELECT day, least(day, min(sold_on)) AS first_day, greatest(toDate(max(last_end)), max(sold_on)) AS last_day FROM fraud_feeds GROUP BY day
    ),
    feeds AS (
        SELECT org, min(first_start) AS feed_start, max(day) AS last_month, min(lowest_number) AS lowest, max(last_end) AS feed_end
        FROM fraud_feeds GROUP BY org
    ),
    totals AS (
        SELECT seller, toStartOfMonth(first_day) AS sold_in, sum(cityHash64(product, tickets, gross_cents)) AS digest FROM sales_totals GROUP BY seller, sold_in
    ),
    voids AS (
        SELECT toStartOfMonth(void_from) AS first_month, toStartOfMonth(void_until) AS last_month,
            sum(cityHash64(ticket_hash, void_from, source)) AS opened, sum(cityHash64(ticket_hash, void_from, void_until)) AS closed
        FROM (
            SELECT ticket_hash, void_from, void_until, toUInt64(0) AS source FROM fraud_blocks
            UNION ALL
            SELECT ticket_hash, void_from, void_until, cityHash64(event_id, ifNull(toUInt32(issuance_start), 0)) FROM fraud_returns
        )
        GROUP BY ALL
    )
SELECT toString(month) AS day, arraySort(groupArrayIf(issuance_month, issuance_month != '')) AS issuance_months, sum(part) AS fingerprint
FROM (
    SELECT month, '' AS issuance_month, toUInt64(0) AS part FROM months
    UNION ALL
    SELECT month, toString(day), 0 FROM months, spans WHERE first_day < addMonths(month, 2) AND last_day >= addMonths(month, -1)
    UNION ALL
    SELECT month, '', cityHash64(org, feed_start, least(last_month, addMonths(month, 1)), ifNull(lowest, 0), least(feed_end, ends)) FROM months, feeds
    UNION ALL
    SELECT month, '', cityHash64(seller, max(sold_in) >= month, sumIf(digest, sold_in BETWEEN addMonths(month, -1) AND month))
    FROM months, totals GROUP BY month, seller
    UNION ALL
    SELECT month, '', opened + if(last_month = month, closed, 0) FROM months, voids WHERE first_month <= month AND month <= last_month
)
GROUP BY month
