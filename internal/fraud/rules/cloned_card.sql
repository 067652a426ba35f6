-- Each control against the card's previous one, and against the previous one with its counter.
WITH
    readings AS (
        -- One transaction may be reported under two types. Counter 0 is not written by a control.
        SELECT * FROM suspect_controls
        WHERE counter > 0 AND ticket_hash IN (SELECT ticket_hash FROM month_suspects)
        ORDER BY event_id
        LIMIT 1 BY ticket_hash, time, operator, terminal, counter
    ),
    compared AS (
        SELECT ticket, ticket_hash, product, seller,
            (event_id, time, operator, terminal, toInt32(assumeNotNull(counter))) AS later,
            lagInFrame(later) OVER (PARTITION BY ticket_hash ORDER BY time, counter, event_id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) AS previous,
            lagInFrame(later) OVER (PARTITION BY ticket_hash, counter ORDER BY time, event_id ROWS BETWEEN 1 PRECEDING AND CURRENT ROW) AS twin
        FROM readings
    ),
    -- A ticket that is issued again starts counting again.
    restarts AS (
        SELECT ticket_hash, groupArray(greatest(valid_from, to_seconds(time))) AS moments FROM fraud_issuances
        WHERE day IN {issuance_months:Array(Date)} AND ticket_hash IN (SELECT ticket_hash FROM month_suspects)
        GROUP BY ticket_hash
    ),
    twin.5 != 0 AS repeats,
    if(repeats, twin, previous) AS earlier,
    earlier.5 - later.5 AS fall,
    toInt64(later.2) - toInt64(earlier.2) - greatest(ambiguous_seconds(earlier.2), ambiguous_seconds(later.2)) AS seconds,
    arraySort(arrayDistinct([terminal_witness(earlier.3, earlier.4), terminal_witness(later.3, later.4)])) AS terminals,
    -- Neighbouring counts in the wrong order are what a wrong clock looks like.
    NOT repeats AND fall <= 2 AND seconds <= 3600 + {clock_tolerance:Int64} AS swapped
SELECT multiIf(repeats, 'counter_repeats', swapped, '', 'counter_falls') AS kind, ticket AS subject,
    [toString(earlier.5), toString(later.5)] AS facts, product, seller, 1 AS loss_key,
    control.1 AS event_id, control.2 AS time, control.3 AS operator, control.4 AS terminal,
    if(repeats OR fall > 100, [], terminals) AS witnesses
FROM (SELECT * FROM compared LEFT JOIN restarts USING ticket_hash)
ARRAY JOIN [earlier, later] AS control
WHERE later.2 >= month_start AND fall >= 0
    AND NOT (earlier.5 > 65000 AND later.5 < 500) -- the counter has 16 bits
    AND NOT (swapped AND seconds <= {clock_tolerance:Int64})
    AND NOT arrayExists(moment -> earlier.2 < moment AND moment <= later.2, moments)
