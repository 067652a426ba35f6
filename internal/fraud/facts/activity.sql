-- For each day of event time, how many terminals and sellers say that it has come.
SELECT toDateTime(date, 'UTC') AS day, sum(control_count) AS controls, uniqExactIf(source, control_count > 0) AS terminals,
    uniqExact(source) AS sources, max(newest) AS last_time, toBool(max(by_barcode)) AS vouched, sum(by_sam) AS sam_digest
FROM (
    SELECT day AS date, cityHash64(operator, terminal) AS source, controls AS control_count, last_time AS newest, vouched AS by_barcode, toUInt64(0) AS by_sam
    FROM fraud_terminal_days
    UNION ALL
    SELECT sold_on, toUInt64(org), 0, last_time, false, sam_digest FROM fraud_feeds
    UNION ALL
    SELECT toDate(time), toUInt64OrZero(splitByChar(':', ticket)[2]), 0, time, false, 0 FROM return_rows
)
GROUP BY date
ORDER BY date
