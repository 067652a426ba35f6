-- The other identities of the tickets in a range of hashes. A forgery proves none.
SELECT DISTINCT ticket_hash, arrayJoin(arrayMap(other -> cityHash64(other), other_tickets)) AS other_hash
FROM month_controls
WHERE ticket_hash BETWEEN {low:UInt64} AND {high:UInt64} AND NOT is_forged AND other_hash != ticket_hash
ORDER BY ticket_hash, other_hash
