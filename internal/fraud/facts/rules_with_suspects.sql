-- Planning a rule's query takes longer than running it on nothing.
SELECT groupUniqArrayArray(names) FROM (
    SELECT if(standing IN ('silent', 'stopped'), arrayPushBack(rules, 'silent_seller'), rules) AS names FROM month_suspects
    UNION ALL
    SELECT ['unreported_sales'] FROM fraud_estimates WHERE day = {month:Date} AND accused
    UNION ALL
    (SELECT ['terminal_anomaly'] FROM month_terminals LIMIT 1)
    UNION ALL
    SELECT ['counter_anomaly']
)
