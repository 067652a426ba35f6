-- What a derived table holds for each day. A day whose rows are not those recorded, as
-- after a crash within a replacement, gets no fingerprint and so counts as stale.
SELECT toString(day) AS day, if(sum(recorded) = sum(held), max(fingerprint), 0) AS fingerprint
FROM (
    SELECT day, fingerprint, row_count AS recorded, toUInt64(0) AS held
    FROM derived_days FINAL
    WHERE table_name = {table:String} AND fingerprint != 0
    UNION ALL
    SELECT toDate(partition), toUInt64(0), toUInt64(0), rows
    FROM system.parts
    WHERE database = currentDatabase() AND table = {table:String} AND active AND rows > 0
)
GROUP BY ALL
