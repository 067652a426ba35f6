-- A terminal is silent if it was in regular use, and has now paused for three days and for
-- twice as long as it ever did.
SELECT operator, terminal, last_control, silent_days, length(days) AS active_days, total AS controls,
    concat(largest_first(total), toString(operator), ' ', terminal) AS sort_key
FROM (
    SELECT operator, terminal, max(last_seen) AS last_control, sum(controls) AS total,
        arraySort(groupArray(toInt32(day))) AS days,
        toInt32(least({to:Date}, toDate(now('Europe/Berlin')))) - days[-1] AS silent_days
    FROM visible_terminals
    WHERE toInt32(day) >= toInt32({from:Date}) - 30 AND day <= {to:Date} AND chosen_operator(operator)
    GROUP BY operator, terminal
)
WHERE length(days) >= 3 AND silent_days >= greatest(3, 2 * arrayMax(arrayDifference(days)))
