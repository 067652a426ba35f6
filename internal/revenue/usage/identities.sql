-- The other identities of the tickets in a range of hashes. A forgery proves none.
SELECT ticket_hash, other_hash
FROM month_controls
ARRAY JOIN other_hashes AS other_hash
WHERE ticket_hash BETWEEN {low:UInt64} AND {high:UInt64} AND NOT is_forged
GROUP BY ticket_hash, other_hash
ORDER BY ticket_hash, other_hash
