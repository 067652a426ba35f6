WITH
    sales AS (
        SELECT ticket_hash AS identity, event_id AS sale_id, time AS sold, valid_from AS sold_from, valid_until AS sold_until,
            groupArray((time, valid_from, valid_until)) OVER (PARTITION BY ticket_hash) AS all_sales
        FROM month_issuances
        WHERE ticket_hash IN (SELECT arrayJoin(arrayPushFront(other_hashes, ticket_hash)) FROM accused_controls WHERE cause = 'issuance')
    ),
    -- Each control with a purchase that may have followed it. A barcode knows its own best.
    purchases AS (
        SELECT ticket, event_id, time, operator, terminal, seller, product, price_cents, verdict = 'invalid' OR NOT ifNull(accepted, true) AS failed,
            sale_id, sold, sold_from <= time AND time <= sold_until AS backdated
        FROM (SELECT *, arrayJoin(arrayPushFront(other_hashes, ticket_hash)) AS identity FROM accused_controls WHERE cause = 'issuance') AS c
        JOIN sales USING identity
        WHERE (bought IS NULL OR verdict = 'invalid')
            AND NOT arrayExists(s -> s.1 < sold AND s.1 <= time AND s.2 <= time AND time <= s.3, all_sales)
            AND (backdated OR toInt64(sold_from) - toInt64(time) BETWEEN 0 AND {prompt_purchase:Int64})
        UNION ALL
        SELECT ticket, event_id, time, operator, terminal, seller, product, price_cents, false, cause_id, cause_time, true
        FROM accused_controls WHERE cause = 'barcode'
    ),
    judged AS (
        SELECT p.*, toInt64(sold) - toInt64(time) AS delay,
            arrayFirst(c -> c.1 <= toUnixTimestamp64Milli(time) AND toUnixTimestamp64Milli(time) <= c.2
                AND toInt64(sold) - intDiv(c.1, 1000) > {purchase_margin:Int64}
                -- A run of scans without end is a door or a gate, where buying just before is honest.
                AND c.2 - c.1 <= {check_duration:Int64} * 1000
                -- Whoever bought well before the scan may have boarded on the way, whichever stop the terminal names,
                -- unless the purchase followed the first scan at once and the inspector has been busy since.
                AND (-delay <= if(c.3 = 2, least(60, {boarding_time:Int64}), {boarding_time:Int64})
                    OR c.3 = 1 AND toInt64(sold) - intDiv(c.1, 1000) <= 120 AND -delay <= {check_pause:Int64}), checks) AS check,
            toInt64(sold) - intDiv(check.1, 1000) AS into_check,
            multiIf(
                failed AND delay > 0 AND delay <= if(backdated, {purchase_window:Int64}, {prompt_purchase:Int64}), 'after_failure',
                -- Much later, the time is more likely that of the seller's booking.
                delay > {clock_tolerance:Int64} + ambiguous_seconds(time) AND delay <= 86400, 'after_control',
                check.1 != 0 AND delay <= {clock_tolerance:Int64}, 'during_check',
                '') AS kind
        FROM purchases AS p
        LEFT JOIN (
            SELECT operator, terminal, day, checks FROM month_terminals
            WHERE (operator, terminal, day) IN (SELECT operator, terminal, toDate(time) FROM accused_controls)
        ) AS t ON t.operator = p.operator AND t.terminal = p.terminal AND t.day = toDate(p.time)
        WHERE kind != ''
    ),
    -- A barcode cannot be shown before it is signed. That speaks only against the terminal's clock,
    -- and so does the terminal's refusal of it, in a scan or a record.
    shown_before_signed AS (
        SELECT ticket, operator, terminal, toInt64(time) + arrayJoin([-2, -1, 0, 1, 2]) FROM accused_controls WHERE bought > time
    ),
    cases AS (
        SELECT if((ticket, operator, terminal, toInt64(time)) IN shown_before_signed AND kind != 'during_check', '', kind) AS finding,
            ticket, price_cents, if(kind = 'during_check', into_check, delay) AS seconds,
            [terminal_witness(operator, terminal)] AS witnesses,
            [(event_id, time, operator, terminal, seller, product, 1), (sale_id, sold, 0, '', seller, product, 1)] AS cited
        FROM judged
        UNION ALL
        SELECT 'after_failure', c.ticket, c.price_cents, toInt64(cause_time) - toInt64(f.time), [terminal_witness(f.operator, f.terminal)],
            -- The failed ticket is no loss, but its product names a PV whose control is cited.
            [(f.event_id, f.time, f.operator, f.terminal, f.seller, f.product, 0), (c.event_id, c.time, c.operator, c.terminal, c.seller, c.product, 1)]
        FROM (SELECT * FROM accused_controls WHERE cause = 'holder' ORDER BY time, event_id LIMIT 1 BY claim) AS c
        JOIN (
            SELECT * FROM fraud_flagged_controls
            WHERE day >= toDate(context_start) AND day < toDate(month_end) AND passenger != 0 AND signature = 'valid'
                AND check_key != 'failed' AND check_production != 'failed' AND (verdict = 'invalid' OR accepted = false)
                AND NOT ifNull(issued_at > time, false)
        ) AS f ON f.passenger = c.passenger
        WHERE f.content_hash != c.content_hash AND toInt64(cause_time) - toInt64(f.time) BETWEEN 0 AND {purchase_window:Int64}
            AND c.starts <= f.time AND f.time <= c.ends
    )
SELECT finding AS kind, ticket AS subject, [toString(ceil(seconds / 60))] AS facts, price_cents, witnesses,
    event.1 AS event_id, event.2 AS time, event.3 AS operator, event.4 AS terminal, event.5 AS seller, event.6 AS product, event.7 AS loss_key
FROM cases
ARRAY JOIN arrayFilter(e -> toUInt128(e.1) != 0, cited) AS event
