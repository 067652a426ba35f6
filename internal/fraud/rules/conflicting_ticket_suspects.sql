WITH signed AS (
    SELECT * FROM month_claims
    WHERE medium != 'card' AND content_hash != 0 AND ticket_hash IN (
        SELECT ticket_hash FROM fraud_claims
        WHERE day BETWEEN toDate(context_start) AND {month:Date} AND content_hash != 0
        GROUP BY ticket_hash HAVING min(content_hash) != max(content_hash))
)
SELECT a.ticket_hash AS ticket_hash, a.claim AS claim, 'contents' AS cause, toUUID('00000000-0000-0000-0000-000000000000') AS cause_id, toDateTime64(0, 3) AS cause_time
FROM signed AS a
JOIN (
    SELECT * FROM fraud_claims
    WHERE day BETWEEN toDate(context_start) AND {month:Date} AND medium != 'card' AND content_hash != 0 AND ticket_hash IN (SELECT ticket_hash FROM signed)
) AS b ON a.ticket_hash = b.ticket_hash
WHERE a.content_hash != b.content_hash
    -- A renewal shares at most the first hours of a month with the ticket before it.
    AND (a.starts = b.starts OR toInt64(least(a.ends, b.ends)) - toInt64(greatest(a.starts, b.starts)) > 86400)
    -- The same terms, signed again later, in another format or for a second phone.
    AND NOT (a.product = b.product AND a.starts = b.starts AND toDate(a.ends) = toDate(b.ends) AND (a.is_uic != b.is_uic
        OR a.passenger = b.passenger AND ifNull(a.price_cents, 0) = ifNull(b.price_cents, 0)
            AND (a.device_bound OR b.device_bound OR a.passenger != 0)))
GROUP BY ALL
UNION ALL
SELECT ticket_hash, claim, toString(differs), issuance_id, issuance_time FROM month_standings WHERE differs != ''
