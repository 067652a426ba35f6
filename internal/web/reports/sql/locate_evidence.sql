SELECT {times:Array(DateTime64(3))} AS times, CAST({events:Array(UUID)}, 'Array(String)') AS events,
    groupUniqArray(ticket) AS identities, groupUniqArray(stop) AS stops
FROM (
    SELECT ticket, stop FROM visible_controls WHERE time IN {times:Array(DateTime64(3))} AND event_id IN {events:Array(UUID)}
    UNION ALL
    SELECT ticket, '' FROM visible_issuances WHERE time IN {times:Array(DateTime64(3))} AND event_id IN {events:Array(UUID)}
    UNION ALL
    SELECT ticket, '' FROM visible_returns WHERE time IN {times:Array(DateTime64(3))} AND event_id IN {events:Array(UUID)}
)
