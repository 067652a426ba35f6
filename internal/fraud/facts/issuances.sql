-- As in the issuances view, the earliest of a ticket and valid_from counts.
SELECT {month:Date} AS day, cityHash64(ticket) AS ticket_hash, ticket, event_id, time, product, seller,
    to_seconds(i.valid_from) AS valid_from, to_seconds(i.valid_until) AS valid_until,
    coalesce(monthly_price_cents, price_cents, 0) AS cents, monthly_price_cents IS NOT NULL AS subscription,
    ifNull(issuing_sam, 0) AS sam, ifNull(issuing_sam_sequence, 0) AS sam_sequence
FROM (
    SELECT * FROM issuance_rows FINAL
    WHERE toYYYYMM(valid_from) = toYYYYMM({month:Date})
    ORDER BY ticket, valid_from, time
    LIMIT 1 BY ticket, valid_from
) AS i
