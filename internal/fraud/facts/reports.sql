-- What each seller reported of each product for the month. Totals and issuances tell of the
-- same sales. A ticket may have been seen before its return, so only the subscriptions that
-- ended in an earlier month are taken off.
-- Where passes from before the feed are in use, the totals may hold only those, and are added.
WITH older_than_feed AS (
    SELECT DISTINCT c.seller, toString(c.product)
    FROM month_passes AS c
    JOIN (SELECT org, min(first_start) AS feed_start, min(lowest_number) AS lowest FROM fraud_feeds GROUP BY org) AS f ON f.org = c.seller
    WHERE ifNull(if(starts IS NULL, number < lowest, starts < feed_start), false)
)
SELECT seller, product,
    if((seller, product) IN older_than_feed, sum(in_totals) + sum(issued), greatest(sum(in_totals), sum(issued))) AS tickets
FROM (
    SELECT seller, product, tickets AS in_totals, toInt64(0) AS issued FROM month_totals
    UNION ALL
    SELECT org, toString(product), 0, toInt64(uniqExact(ticket_hash)) FROM month_issuances
    ARRAY JOIN arrayDistinct([seller, if(startsWith(ticket, 'vdv:'), toUInt32OrZero(splitByChar(':', ticket)[2]), seller)]) AS org
    WHERE valid_from < month_end AND valid_until > month_start + INTERVAL 3 HOUR
        AND NOT (subscription AND (ticket_hash, valid_from) IN (
            SELECT ticket_hash, assumeNotNull(issuance_start) FROM fraud_returns
            WHERE issuance_start IS NOT NULL AND void_from <= month_start + INTERVAL 3 HOUR))
    GROUP BY org, product
)
GROUP BY seller, product
