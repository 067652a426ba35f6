SELECT kind, value, sum(i.controls) AS controls, min(i.first_seen) AS first_seen, max(i.last_seen) AS last_seen,
    concat(largest_first(controls), kind, ' ', value) AS sort_key
FROM visible_issues AS i
WHERE kind NOT IN ('invalid', 'undecided', 'unread') AND ({kind:String} = '' OR kind = {kind:String})
    AND chosen_day(day) AND chosen_operator(operator) AND chosen_product(tariff, product)
GROUP BY kind, value
