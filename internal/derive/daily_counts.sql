SELECT day, operator, tariff, pv, product, room, room_class, price_level, medium, verdict,
    count() AS controls,
    countIf(ifNull(transaction_type, 0) = 2) AS check_ins
FROM changed_controls
GROUP BY ALL
