-- What each seller reported of each product for the month. Totals and issuances tell of the
-- same sales. A ticket may have been seen before its return, so only the subscriptions that
-- ended in an earlier month are taken off.
SELECT seller, product, greatest(sum(in_totals), sum(issued)) AS tickets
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
