-- A UIC barcode is blocked under any identity. The entitlements of a VDV barcode are blocked singly.
SELECT c.ticket_hash AS ticket_hash, claim, void_from AS since, void_until AS until, void_from AS cause_time
FROM (
    SELECT ticket_hash, claim, first_time, last_time, arrayJoin(arrayPushFront(if(is_uic, other_hashes, []), ticket_hash)) AS identity
    FROM month_claims
) AS c
JOIN (SELECT * FROM fraud_blocks WHERE void_from < month_end AND void_until > month_start) AS b ON b.ticket_hash = c.identity
WHERE last_time >= void_from AND first_time < void_until
