-- One id has two signed contents for one period, or promises more than its issuance.
WITH
    (p -> splitByChar(':', toString(p))[2]) AS product_number,
    contents AS (
        SELECT ticket_hash, content_hash, CAST(min((toString(product), ifNull(valid_from, to_seconds(0)), ifNull(valid_until, to_seconds(0)), ifNull(price_cents, 0),
            passenger, is_uic, device_bound, content_hash)),
            'Tuple(product String, starts DateTime, ends DateTime, cents Int64, holder UInt64, is_uic Bool, device_bound Bool, hash UInt64)') AS own
        FROM suspect_controls WHERE is_evidence AND medium != 'card' AND content_hash != 0 AND valid_from IS NOT NULL
        GROUP BY ticket_hash, content_hash
    ),
    -- Each content is compared with the one that starts before it, which keeps the work linear.
    clashes AS (
        SELECT ticket_hash, content_hash, a, b
        FROM (SELECT ticket_hash, own, lagInFrame(own) OVER (PARTITION BY ticket_hash ORDER BY own.starts, own.is_uic, own ROWS 1 PRECEDING) AS other FROM contents)
        ARRAY JOIN [own.hash, other.hash] AS content_hash, [own, other] AS a, [other, own] AS b
        -- A renewal shares at most the first hours of a month with the ticket before it.
        WHERE other.hash != 0 AND (a.starts = b.starts OR seconds_between(own.starts, least(a.ends, b.ends)) > {period_tolerance:Int64})
            -- The same terms, signed again later, in another format or for a second phone.
            AND NOT (a.product = b.product AND a.starts = b.starts AND toDate(a.ends) = toDate(b.ends) AND (a.is_uic != b.is_uic
                OR a.holder = b.holder AND a.cents = b.cents AND (a.device_bound OR b.device_bound OR a.holder != 0)))
    ),
    -- Each control against the issuance of its period that fits it best. Another identity may be that
    -- of an add-on with its own product and price, unless it is the UIC twin of a VDV number.
    against_sale AS (
        SELECT *, multiIf(
            product != '' AND product != sold_product AND (startsWith(ticket, 'vdv:') OR product_number(product) != product_number(sold_product)), 'product',
            NOT subscription AND ifNull(greatest(seconds_between(sold_until, valid_until), seconds_between(valid_from, sold_from)) > {period_tolerance:Int64}, false), 'validity',
            NOT subscription AND ifNull(price_cents > sold_cents, false) AND sold_cents > 0, 'price',
            '') AS difference
        FROM (
            SELECT *, arrayJoin(arrayPushFront(if(is_uic AND length(other_hashes) = 1 AND startsWith(ticket, 'vdv:'), other_hashes, []), ticket_hash)) AS identity
            FROM shown WHERE NOT refused
        ) AS c
        JOIN suspect_sales USING identity
        WHERE if(valid_from IS NULL OR valid_until IS NULL, sold_from <= time AND time <= sold_until,
            sold_from = valid_from OR seconds_between(greatest(sold_from, valid_from), least(sold_until, valid_until)) > {period_tolerance:Int64})
        ORDER BY indexOf(['', 'price', 'validity', 'product'], difference), sold, sale.id
        LIMIT 1 BY event_id
    )
SELECT 'contents' AS kind, ticket AS subject, event, price_cents, 1 AS loss_key,
    map('differs_in', coalesce(nullIf(arrayStringConcat(arrayFilter((name, differs) -> differs, ['holder', 'product', 'validity', 'price'],
            [a.holder != b.holder, a.product != b.product, (a.starts, a.ends) != (b.starts, b.ends), a.cents != b.cents]), ','), ''), 'other_fields'),
        'shown_product', a.product, 'shown_cents', number_text(nullIf(a.cents, 0)), 'shown_starts_at', time_text(a.starts), 'shown_ends_at', time_text(a.ends),
        'other_product', b.product, 'other_cents', number_text(nullIf(b.cents, 0)), 'other_starts_at', time_text(b.starts), 'other_ends_at', time_text(b.ends)) AS facts
FROM shown JOIN clashes USING (ticket_hash, content_hash)
UNION ALL
SELECT difference, ticket, arrayJoin([event, sale]), price_cents, 1,
    map('shown_product', toString(product), 'shown_cents', number_text(price_cents), 'shown_starts_at', time_text(valid_from), 'shown_ends_at', time_text(valid_until),
        'sold_product', toString(sold_product), 'sold_cents', toString(sold_cents), 'sold_starts_at', time_text(sold_from), 'sold_ends_at', time_text(sold_until))
FROM against_sale WHERE difference != ''
