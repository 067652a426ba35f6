SELECT kind AS type, org, field, sum(u.events) AS events, max(day) AS last_day,
    concat(largest_first(events), kind, ' ', toString(org), ' ', field) AS sort_key
FROM visible_unread_fields AS u
WHERE chosen_day(day)
GROUP BY kind, org, field
