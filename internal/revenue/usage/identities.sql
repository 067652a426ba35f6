-- The third and further identities of a share of the tickets.
SELECT DISTINCT ticket_hash, arrayJoin(arrayPopFront(other_hashes))
FROM month_controls
WHERE ticket_hash BETWEEN {low:UInt64} AND {high:UInt64} AND length(other_hashes) > 1 AND NOT is_forged
