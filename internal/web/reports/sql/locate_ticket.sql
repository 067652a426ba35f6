SELECT groupUniqArray(time) AS times, CAST([], 'Array(String)') AS events,
    arrayPushBack(groupUniqArrayArrayIf(tickets, signature != 'invalid'), {ticket:String}) AS identities, groupUniqArray(stop) AS stops
FROM visible_controls
WHERE time IN (SELECT time FROM ticket_time_rows WHERE ticket_hash = toUInt32(cityHash64({ticket:String})) AND chosen_day(day))
    AND has(tickets, {ticket:String})
