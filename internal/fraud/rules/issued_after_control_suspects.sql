-- Tickets bought about the time of their first control, or soon after their holder failed one.
WITH toUUID('00000000-0000-0000-0000-000000000000') AS no_event
SELECT ticket_hash, claim, 'issuance' AS cause, no_event AS cause_id, toDateTime64(0, 3, 'Europe/Berlin') AS cause_time, toDateTime(0) AS until
FROM month_standings WHERE sold_late
UNION ALL
SELECT ticket_hash, claim, 'barcode', no_event, assumeNotNull(bought), assumeNotNull(bought) + {check_duration:Int64}
FROM month_claims WHERE toInt64(bought) >= toInt64(first_time) - {check_duration:Int64}
UNION ALL
SELECT ticket_hash, claim, 'holder', no_event, assumeNotNull(bought), toDateTime(0)
FROM month_claims AS c
JOIN (
    SELECT passenger, time FROM fraud_flagged_controls
    WHERE day >= toDate(context_start) AND day < toDate(month_end) AND passenger != 0 AND signature = 'valid' AND (verdict = 'invalid' OR accepted = false)
) AS f USING passenger
WHERE toInt64(bought) - toInt64(f.time) BETWEEN 0 AND {purchase_window:Int64} AND starts <= f.time
GROUP BY ALL
