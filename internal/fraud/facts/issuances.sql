-- As in the issuances view, the earliest of a ticket and valid_from counts.
SELECT toStartOfMonth(i.valid_from) AS day, cityHash64(ticket) AS ticket_hash, ticket, event_id, time, product, seller,
    to_seconds(i.valid_from) AS valid_from, to_seconds(i.valid_until) AS valid_until,
    coalesce(monthly_price_cents, price_cents, 0) AS cents, monthly_price_cents IS NOT NULL AS subscription,
    ifNull(issuing_sam, 0) AS sam, ifNull(issuing_sam_sequence, 0) AS sam_sequence,
    (ticket_hash, day) IN (
        SELECT cityHash64(ticket), toStartOfMonth(valid_from) FROM stored_sales GROUP BY ALL HAVING count() > {placeholder_sales:UInt32}) AS is_placeholder
FROM (SELECT * FROM stored_sales ORDER BY ticket, valid_from, time LIMIT 1 BY ticket, valid_from) AS i
