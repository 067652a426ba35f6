SELECT *, concat(largest_first(toInt32(day)), toString((operator, terminal, shift)), leftPad(toString(first_missing), 20, '0')) AS sort_key
FROM visible_gaps
WHERE chosen_day(day) AND chosen_operator(operator)
