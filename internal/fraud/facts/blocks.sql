SELECT toStartOfMonth(void_from) AS day, cityHash64(ticket) AS ticket_hash, to_seconds(blocked_from) AS void_from, to_seconds(blocked_until) AS void_until
FROM blocklist_spans
