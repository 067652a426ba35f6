SELECT c.ticket_hash AS ticket_hash, claim, toString(identity) AS cause, void_from + {clock_tolerance:Int64} AS since, void_until AS until,
    r.event_id AS cause_id, r.time AS cause_time
FROM (SELECT *, arrayJoin(arrayPushFront(other_hashes, ticket_hash)) AS identity FROM month_claims) AS c
JOIN (SELECT * FROM fraud_returns WHERE void_from < month_end AND void_until > month_start) AS r ON r.ticket_hash = c.identity
WHERE last_time >= since AND first_time < until
    -- A barcode for another period than the cancelled one is another ticket under the same id.
    AND ifNull(if(issuance_start IS NULL, starts <= r.time, ends > issuance_start + INTERVAL 3 HOUR OR starts >= issuance_start), true)
    AND ifNull(starts + INTERVAL 1 DAY < void_until OR starts <= issuance_start, true)
    AND ifNull(bought <= r.time, true)
