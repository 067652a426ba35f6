-- Barcodes of different tickets that one SAM signed under one sequence number.
SELECT ticket_hash, claim, toString(issuing_action) AS cause FROM month_claims
WHERE issuing_action IN (
    SELECT issuing_action FROM month_claims WHERE issuing_action != 0 GROUP BY issuing_action HAVING min(ticket_hash) != max(ticket_hash))
