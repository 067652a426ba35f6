SELECT *, concat(largest_first(toUnixTimestamp64Milli(time)), toString(id)) AS position
FROM visible_audit
WHERE time >= period_start AND time < period_end
