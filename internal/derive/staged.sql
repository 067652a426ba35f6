SELECT partition, sum(s.rows) AS rows, sum(cityHash64(hash_of_all_files)) AS files
FROM system.parts AS s
WHERE database = currentDatabase() AND table = {table:String} AND active AND s.rows > 0
GROUP BY partition
