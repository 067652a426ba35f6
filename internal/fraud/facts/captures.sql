-- How many month-long passes were seen on 1, 2, 3 ... days, and how many of them have an issuance.
SELECT seller, signing_key, product, days, count() AS tickets, countIf(is_matched) AS matched
FROM (
    SELECT min(p.seller) AS seller, max(toString(p.signing_key)) AS signing_key, min(toString(p.product)) AS product,
        toUInt32(bitCount(groupBitOr(p.days))) AS days, max(claim NOT IN (SELECT claim FROM month_standings WHERE NOT matched)) AS is_matched
    FROM month_passes AS p
    GROUP BY ticket_hash
)
GROUP BY ALL
ORDER BY ALL
