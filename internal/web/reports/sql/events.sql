-- The events of one ticket, or else those that one finding rests on. The caller has looked
-- up their times, which is how controls are sorted, and the ticket's other identities.
SELECT e.* EXCEPT (product), e.product AS product, s.name AS stop_name, concat(earliest_first(e.time), toString(e.event_id)) AS sort_key
FROM (
    SELECT event_id, time, toString(type) AS type, ticket, toString(product) AS product, toNullable(operator) AS operator, seller,
        terminal, stop, toString(line) AS line,
        if(c.lat IS NULL, round(toFloat64(stop_lat), 5), c.lat) AS lat, if(c.lon IS NULL, round(toFloat64(stop_lon), 5), c.lon) AS lon,
        counter, accepted, valid_from, valid_until, price_cents,
        toString(signature) AS signature, toString(verdict) AS verdict, CAST(reasons, 'Array(String)') AS reasons
    FROM visible_controls AS c
    WHERE time IN {times:Array(DateTime64(3))} AND (event_id IN {events:Array(UUID)} OR ({ticket:String} != '' AND hasAny(tickets, {tickets:Array(String)})))
    UNION ALL
    SELECT event_id, time, 'issuance', ticket, toString(product), NULL, seller, '', '', '', NULL, NULL,
        NULL, NULL, valid_from, valid_until, coalesce(price_cents, monthly_price_cents), '', '', []
    FROM visible_issuances
    WHERE ticket IN {tickets:Array(String)} AND ({ticket:String} != '' OR event_id IN {events:Array(UUID)})
    UNION ALL
    SELECT event_id, time, 'return', ticket, '', NULL, 0, '', '', '', NULL, NULL, NULL, NULL, NULL, NULL, NULL, '', '', []
    FROM visible_returns
    WHERE ticket IN {tickets:Array(String)} AND ({ticket:String} != '' OR event_id IN {events:Array(UUID)})
) AS e
LEFT JOIN (
    SELECT stop, argMax(name, version) AS name FROM stop_rows
    WHERE stop IN {stops:Array(String)} AND stop_rows.name != '' AND NOT removed AND import_id IN (SELECT import_id FROM import_rows)
    GROUP BY stop
) AS s ON s.stop = e.stop
