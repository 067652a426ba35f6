-- Each month's parts as they are now, beside the last scan if it saw the same parts.
SELECT now.month AS month, now.parts AS parts,
    scan.days AS days, scan.fingerprints AS fingerprints, scan.sizes AS sizes
FROM (
    SELECT toUInt32(partition_id) AS month, sum(cityHash64(name, hash_of_all_files)) AS parts
    FROM system.parts
    WHERE database = currentDatabase() AND table = 'control_rows' AND active AND rows > 0
    GROUP BY month
) AS now
LEFT JOIN control_months AS scan FINAL ON scan.month = now.month AND scan.parts = now.parts
ORDER BY month
