-- A sample of each seller's tickets is evidence enough.
SELECT ticket_hash, claim, toString(standing) AS cause
FROM month_claims
JOIN (SELECT claim, standing FROM month_standings WHERE standing IN ('silent', 'stopped')) AS s USING claim
WHERE NOT refused
ORDER BY seller, first_time, ticket_hash, product, starts, last_time
LIMIT {max_evidence:UInt32} BY seller
