SELECT *, concat(largest_first(toUInt32(replaceOne(month, '-', ''))), largest_first(checked), toString((operator, line))) AS sort_key
FROM visible_evasion_rates
WHERE month >= left(toString({from:Date}), 7) AND month <= left(toString({to:Date}), 7) AND chosen_operator(operator)
