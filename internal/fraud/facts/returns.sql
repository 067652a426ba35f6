-- When each return makes its ticket void. A subscription ends with the month, at 03:00 of
-- the next day. Without its issuance a ticket may be a subscription, and is treated as one.
SELECT {month:Date} AS day, r.ticket_hash AS ticket_hash, r.event_id AS event_id, r.time AS time, r.starts AS issuance_start,
    if(r.starts IS NULL, NULL, i.cents) AS cents,
    greatest(i.valid_from, if(r.starts IS NULL OR i.subscription,
        toDateTime(addMonths(toStartOfMonth(r.time), 1), 'Europe/Berlin') + INTERVAL 3 HOUR, to_seconds(r.time))) AS void_from,
    if(r.starts IS NULL, to_seconds(4200000000), i.valid_until + 1) AS void_until
FROM (SELECT cityHash64(ticket) AS ticket_hash, event_id, time, if(valid_from IS NULL, NULL, to_seconds(valid_from)) AS starts FROM returns) AS r
LEFT JOIN (
    SELECT ticket_hash, valid_from, valid_until, subscription, cents FROM fraud_issuances
    WHERE ticket_hash IN (SELECT cityHash64(ticket) FROM return_rows)
) AS i ON i.ticket_hash = r.ticket_hash AND i.valid_from = r.starts
