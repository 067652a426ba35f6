-- How many month-long passes were seen on 1, 2, 3 ... days.
SELECT seller, signing_key, product, days, count() AS tickets
FROM (
    SELECT min(p.seller) AS seller, max(toString(p.signing_key)) AS signing_key, min(toString(p.product)) AS product,
        toUInt32(bitCount(groupBitOr(p.days))) AS days
    FROM month_passes AS p
    GROUP BY ticket_hash
)
GROUP BY ALL
ORDER BY ALL
