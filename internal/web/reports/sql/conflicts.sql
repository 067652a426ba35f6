SELECT *, kind AS type, concat(largest_first(toInt32(day)), toString(event_id), field, ' ', other) AS sort_key
FROM visible_conflicts
WHERE chosen_day(day)
