-- Raw rows on purpose: whatever is written or deleted changes the sum. So does a merge
-- that drops duplicates, which costs one needless recomputation.
SELECT groupArray(toString(day)) AS days, groupArray(fingerprint) AS fingerprints, groupArray(size) AS sizes
FROM (
    SELECT toDate(time) AS day, sum(intHash64(write_id)) + sum(toUInt64(version)) + count() AS fingerprint, count() AS size
    FROM control_rows
    WHERE toYYYYMM(time) = {month:UInt32}
    GROUP BY day
)
