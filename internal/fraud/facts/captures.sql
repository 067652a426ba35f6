-- How many month-long passes were seen on 1, 2, 3 ... days, and how many of them have an issuance.
SELECT seller, if(length(key_id) IN (0, 16), '', key_name(issuer, key_id)) AS signing_key, product, seen_on AS days, sum(n) AS tickets, sum(issued) AS matched
FROM (
    SELECT seller, issuer, toString(key_id) AS key_id, toString(product) AS product, toUInt32(bitCount(days)) AS seen_on, count() AS n,
        countIf(ticket_hash NOT IN (SELECT ticket_hash FROM month_suspects WHERE NOT matched)) AS issued
    FROM month_passes GROUP BY ALL
)
GROUP BY ALL
ORDER BY ALL
