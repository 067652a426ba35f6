SELECT source, sum(received), sum(stored), sum(duplicate), sum(rejected)
FROM deliveries
GROUP BY source
ORDER BY source
