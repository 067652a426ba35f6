-- What each seller reported of each product for the month. A return is not taken off,
-- since the ticket may have been seen before it.
SELECT seller, product, sum(reported) AS tickets
FROM (
    SELECT seller, product, tickets AS reported FROM month_totals
    UNION ALL
    SELECT org, toString(product), toInt64(count()) FROM month_issuances
    ARRAY JOIN arrayDistinct([seller, if(startsWith(ticket, 'vdv:'), toUInt32OrZero(splitByChar(':', ticket)[2]), seller)]) AS org
    WHERE valid_from < month_end AND valid_until > month_start + INTERVAL 3 HOUR
    GROUP BY org, product
)
GROUP BY seller, product
