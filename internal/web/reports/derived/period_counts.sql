SELECT day, whole_day, if(whole_day, toStartOfDay(h.hour), h.hour) AS hour, operator, tariff, pv, product, price_level, medium, verdict,
    sum(h.controls) AS controls, sum(h.check_ins) AS check_ins, max(h.last_seen) AS last_seen
FROM (
    SELECT day, toStartOfHour(time) AS hour, operator, tariff, pv, product, price_level, medium, verdict,
        count() AS controls, countIf(ifNull(transaction_type, 0) = 2) AS check_ins, max(time) AS last_seen
    FROM changed_controls
    GROUP BY ALL
) AS h
ARRAY JOIN [false, true] AS whole_day
GROUP BY ALL
