SELECT kind AS verdict, value AS reason, sum(i.controls) AS controls, concat(largest_first(controls), kind, value) AS sort_key
FROM visible_issues AS i
WHERE kind IN ('invalid', 'undecided') AND chosen_day(day) AND chosen_operator(operator) AND chosen_product(tariff, product)
GROUP BY kind, value
