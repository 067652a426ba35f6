SELECT day, toStartOfHour(time) AS hour, operator, tariff, pv, product, medium, verdict,
    count() AS controls, countIf(ifNull(transaction_type, 0) = 2) AS check_ins, max(time) AS last_seen
FROM changed_controls
GROUP BY ALL
