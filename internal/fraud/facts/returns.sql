-- When each return makes its ticket void. As in the returns view, it cancels the issuance that is
-- valid at its time, or else the next one. A subscription ends with the month. Without its issuance
-- a ticket may be a subscription, and is treated as one.
WITH
    sales AS (
        SELECT ticket_hash, valid_from, valid_until, subscription, is_placeholder FROM fraud_issuances
        WHERE ticket_hash IN (SELECT cityHash64(ticket) FROM return_rows)
        ORDER BY valid_from
        LIMIT {placeholder_sales:UInt32} BY ticket_hash, day
    ),
    cancelled AS (
        SELECT r.ticket_hash AS ticket_hash, event_id, time, valid_from, valid_until, subscription, is_placeholder, valid_until >= time AS found
        FROM (SELECT cityHash64(ticket) AS ticket_hash, event_id, time FROM return_rows FINAL) AS r
        LEFT JOIN sales ON sales.ticket_hash = r.ticket_hash
        ORDER BY found DESC, valid_from > time, abs(seconds_between(time, valid_from))
        LIMIT 1 BY event_id
    )
SELECT toStartOfMonth(void_from) AS day, ticket_hash, event_id, time, if(found, valid_from, NULL) AS issuance_start,
    greatest(if(found, valid_from, to_seconds(0)), if(found AND NOT subscription, to_seconds(time),
        toDateTime(addMonths(toStartOfMonth(time), 1), 'Europe/Berlin') + night_seconds)) AS void_from,
    if(found, valid_until + 1, to_seconds(4200000000)) AS void_until
FROM cancelled
WHERE NOT is_placeholder
ORDER BY time, event_id
LIMIT 1 BY ticket_hash, issuance_start
