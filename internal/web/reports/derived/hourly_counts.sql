-- toStartOfHour would join the two hours that share a clock time in October.
SELECT day, toDateTime(intDiv(toInt64(time), 3600) * 3600, 'Europe/Berlin') AS hour, operator, tariff, pv, product, medium, verdict,
    count() AS controls, countIf(ifNull(transaction_type, 0) = 2) AS check_ins, max(time) AS last_seen
FROM changed_controls
GROUP BY ALL
