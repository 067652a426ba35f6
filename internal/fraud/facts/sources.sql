-- Tells cheaply whether issuances, returns or master data may have changed, and how big each day is.
SELECT table AS source, concat(substring(partition_id, 1, 4), '-', substring(partition_id, 5, 2), '-01') AS month,
    sum(cityHash64(name, hash_of_all_files)) AS fingerprint
FROM system.parts
WHERE database = currentDatabase() AND table IN ('issuance_rows', 'return_rows') AND active AND rows > 0
GROUP BY source, month
UNION ALL
SELECT kind, '', sum(cityHash64(import_id))
FROM import_rows FINAL
WHERE kind IN ('blocklist', 'sales', 'prices')
GROUP BY kind
UNION ALL
SELECT table, partition, sum(rows)
FROM system.parts
WHERE database = currentDatabase() AND table = 'ticket_controls' AND active AND rows > 0
GROUP BY table, partition
