-- A card's counter repeats or falls. Each control is compared with the card's previous one, and with the previous one that had its count.
WITH
    readings AS (
        -- One transaction may be reported under two types. No control writes the count 0.
        SELECT ticket, ticket_hash, event, time, toInt32(assumeNotNull(counter)) AS count FROM suspect_controls
        WHERE is_evidence AND counter > 0
        ORDER BY event_id
        LIMIT 1 BY ticket_hash, time, operator, terminal, counter
    ),
    compared AS (
        SELECT *, lagInFrame(count) OVER same_count != 0 AS repeats,
            if(repeats, lagInFrame(event) OVER same_count, lagInFrame(event) OVER in_time) AS earlier,
            if(repeats, count, lagInFrame(count) OVER in_time) AS earlier_count
        FROM readings
        WINDOW in_time AS (PARTITION BY ticket_hash ORDER BY time, count, event.id ROWS 1 PRECEDING),
            same_count AS (PARTITION BY ticket_hash, count ORDER BY time, event.id ROWS 1 PRECEDING)
    ),
    -- A ticket that is issued again starts counting again.
    restarts AS (SELECT identity AS ticket_hash, groupArray(greatest(sold_from, to_seconds(sold))) AS moments FROM suspect_sales GROUP BY identity),
    earlier_count - count AS fall,
    seconds_between(earlier.time, time) - greatest(ambiguous_seconds(earlier.time), ambiguous_seconds(time)) AS seconds,
    -- Neighbouring counts in the wrong order are what a wrong clock looks like.
    NOT repeats AND fall <= {swapped_counts:Int32} AND seconds <= {clock_error:Int64} + {clock_tolerance:Int64} AS swapped
SELECT if(repeats, 'counter_repeats', 'counter_falls') AS kind, ticket AS subject, cited AS event, 1 AS loss_key,
    map('earlier_counter', toString(earlier_count), 'later_counter', toString(count)) AS facts,
    if(repeats, [], arraySort(arrayDistinct(arrayMap(e -> terminal_name(e.operator, e.terminal), [earlier, later])))) AS witnesses,
    if(swapped, 'swapped_counts', '') AS doubt, terminal_name(later.operator, later.terminal) AS doubted,
    -- Clones may all pass one gate, so a fall at a single terminal says nothing against it.
    length(witnesses) = 2 AS contradicts, seconds <= 86400 + {clock_tolerance:Int64} AS fits_clock
FROM (SELECT * EXCEPT (event), event AS later FROM compared LEFT JOIN restarts USING ticket_hash)
ARRAY JOIN [earlier, later] AS cited
-- The counter has 16 bits, so a fall by more than half of its range is a rise past 65535.
WHERE time >= month_start AND fall BETWEEN 0 AND 32767 AND NOT (swapped AND seconds <= {clock_tolerance:Int64})
    AND NOT arrayExists(moment -> earlier.time < moment AND moment <= time, moments)
