SELECT *, concat(largest_first(toUnixTimestamp64Milli(time)), step, actor) AS sort_key
FROM visible_case_history
WHERE id = {finding:String}
