SELECT *, number AS value, concat(largest_first(records), toString((operator, kind, number))) AS sort_key
FROM visible_unmapped
WHERE chosen_operator(operator)
