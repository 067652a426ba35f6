-- What each seller reported of each product for the month. Totals and issuances tell of the
-- same sales. A ticket may have been seen before its return, so only the subscriptions that
-- ended in an earlier month are taken off.
-- Where passes from before the feed are in use, the totals may hold only those, and are added.
WITH older_than_feed AS (
    SELECT DISTINCT c.seller, toString(c.product)
    FROM month_passes AS c
    JOIN (SELECT org, feed_start, lowest_number FROM month_reports WHERE has_feed AND has_totals) AS f ON f.org = c.seller
    WHERE ifNull(if(starts IS NULL, number_of(ticket) < lowest_number, starts < feed_start), false)
)
SELECT seller, product,
    if((seller, product) IN older_than_feed, sum(in_totals) + sum(issued), greatest(sum(in_totals), sum(issued))) AS tickets
FROM (
    SELECT org AS seller, total.product AS product, total.tickets AS in_totals, toInt64(0) AS issued FROM month_reports ARRAY JOIN totals AS total
    UNION ALL
    SELECT org, toString(product), 0, toInt64(uniqExact(if(is_placeholder, cityHash64(event_id), ticket_hash))) FROM month_sales
    ARRAY JOIN sellers_of(ticket, seller) AS org
    WHERE valid_from < month_end AND valid_until > month_start + night_seconds
        AND NOT (subscription AND (ticket_hash, valid_from) IN (
            SELECT ticket_hash, assumeNotNull(issuance_start) FROM month_returns
            WHERE issuance_start IS NOT NULL AND void_from <= month_start + night_seconds))
    GROUP BY org, product
)
GROUP BY seller, product
