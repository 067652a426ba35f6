-- A ticket that was bought after its holder failed a check, after its control, or while the check was under way.
WITH
    -- Each control with the purchases that may have followed it. A barcode knows its own best.
    purchases AS (
        SELECT ticket, event, event_id, time, operator, terminal, price_cents, verdict = 'invalid' OR accepted = false AS failed, sale, sold, covers
        FROM (
            SELECT *, sold_from <= time AND time <= sold_until AS covers,
                minIfOrNull(sold, covers AND sold <= time) OVER (PARTITION BY event_id, identity) AS covered_since
            FROM (SELECT *, arrayJoin(arrayPushFront(other_hashes, ticket_hash)) AS identity FROM shown WHERE issued_at IS NULL OR verdict = 'invalid') AS c
            JOIN suspect_sales USING identity
        )
        WHERE ifNull(sold <= covered_since, true) AND (covers OR seconds_between(time, sold_from) BETWEEN 0 AND {prompt_purchase:Int64})
        UNION ALL
        SELECT ticket, event, event_id, time, operator, terminal, price_cents, false, event, assumeNotNull(issued_at), true FROM shown WHERE issued_at IS NOT NULL
    ),
    -- A barcode cannot be shown before it is signed. That speaks only against the terminal's clock, and so does its refusal, in a scan or a record.
    shown_unsigned AS (SELECT ticket, operator, terminal, toInt64(time) + arrayJoin([-2, -1, 0, 1, 2]) FROM shown WHERE issued_at > time),
    timed AS (
        SELECT *, seconds_between(time, sold) AS delay, multiIf(
            ifNull(failed, false) AND delay > 0 AND delay <= if(covers, {purchase_window:Int64}, {prompt_purchase:Int64}), 'after_failure',
            delay > {clock_tolerance:Int64} + ambiguous_seconds(time) AND delay <= {booking_delay:Int64}, 'after_control',
            delay BETWEEN -{check_duration:Int64} AND 0, 'during_check',
            '') AS timing
        FROM purchases WHERE timing != ''
    ),
    -- A check is a terminal's scans on one line and trip without a long pause.
    scans AS (
        SELECT day, operator, terminal, event_id, time, trip_hash, stop_hash,
            trip_hash != lagInFrame(trip_hash) OVER w OR seconds_between(lagInFrame(time) OVER w, time) > {check_pause:Int64} AS begins_check,
            stop_hash != lagInFrame(stop_hash) OVER w AS passes_stop
        FROM month_controls
        WHERE trip_hash != 0 AND (day, operator, terminal) IN (
            SELECT toDate(time), operator, terminal FROM shown WHERE (operator, terminal) NOT IN (SELECT operator, terminal FROM month_terminals WHERE door_checks > 0))
        WINDOW w AS (PARTITION BY day, operator, terminal ORDER BY time, event_id ROWS 1 PRECEDING)
    ),
    checks AS (
        SELECT event_id, stop_hash, check_began, stop_began, max(time) OVER (PARTITION BY day, operator, terminal, check_began) AS check_ended,
            max(passes_stop AND NOT begins_check) OVER (PARTITION BY day, operator, terminal) AS follows_stops
        FROM (
            SELECT *, maxIf(time, begins_check) OVER so_far AS check_began, maxIf(time, begins_check OR passes_stop) OVER so_far AS stop_began
            FROM scans WINDOW so_far AS (PARTITION BY day, operator, terminal ORDER BY time, event_id ROWS UNBOUNDED PRECEDING)
        )
    ),
    -- Phones' stamps show by how much a terminal's clock is behind the seller's.
    clocks AS (
        SELECT operator, terminal, greatest(0, -sum(agreeing_seconds) / greatest(sum(agreeing_stamps), 1)) AS lag FROM month_terminals GROUP BY operator, terminal
    ),
    cases AS (
        SELECT if((ticket, operator, terminal, toInt64(time)) IN shown_unsigned, '', timing) AS kind, ticket, price_cents, event AS control, sale, sold,
            time AS since, '' AS doubt
        FROM timed WHERE timing != 'during_check'
        UNION ALL
        -- The passenger was aboard if the terminal names each stop and has passed none since the purchase.
        -- If it names no stop, only a scan soon after the purchase says so.
        SELECT timing, ticket, price_cents, event, sale, sold, check_began,
            if(seconds_between(stop_began, sold) > {purchase_margin:Int64} + lag
                AND (follows_stops OR stop_hash = 0 AND -delay <= {boarding_time:Int64} OR seconds_between(check_began, time) <= {boarding_time:Int64}), '', 'may_have_boarded')
        FROM checks
        JOIN (SELECT * FROM timed LEFT JOIN clocks USING (operator, terminal) WHERE timing = 'during_check') AS t USING event_id
        -- Scans without end are those of a door or a gate, where buying just before is honest.
        WHERE seconds_between(check_began, sold) > {purchase_margin:Int64} + lag AND seconds_between(check_began, check_ended) <= {check_duration:Int64}
        UNION ALL
        -- A new ticket of the same holder, which covers the failed check.
        SELECT 'after_failure', c.ticket, c.price_cents, f.failure, c.event, c.bought, f.time, ''
        FROM (
            SELECT *, toDateTime64(assumeNotNull(issued_at), 3) + toIntervalMillisecond(999) AS latest, assumeNotNull(issued_at) AS bought FROM shown
            WHERE issued_at IS NOT NULL ORDER BY time, event_id LIMIT 1 BY ticket_hash, content_hash
        ) AS c
        ASOF JOIN (
            SELECT passenger, time, content_hash, cite(event_id, time, operator, terminal, seller, product) AS failure FROM failed_checks
            WHERE passenger IN (SELECT passenger FROM shown) ORDER BY event_id LIMIT 1 BY passenger, time
        ) AS f ON f.passenger = c.passenger AND f.time <= c.latest
        WHERE f.content_hash != c.content_hash AND seconds_between(f.time, c.bought) <= {purchase_window:Int64} AND c.valid_from <= f.time AND f.time <= c.valid_until
    )
SELECT kind, ticket AS subject, arrayJoin(arrayDistinct([control, sale])) AS event, price_cents, if(event = sale, 1, 0) AS loss_key,
    map('minutes', toString(ceil(seconds_between(since, sold) / 60)), 'bought_at', time_text(sold), 'checked_at', time_text(control.time),
        'check_began_at', if(kind = 'during_check', time_text(since), '')) AS facts,
    terminal_name(control.operator, control.terminal) AS doubted, [doubted] AS witnesses, doubt, kind IN ('', 'after_control') AS contradicts
FROM cases
