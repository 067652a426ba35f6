-- No single ticket is known to be unreported, so the evidence is a sample of the passes seen.
SELECT ticket_hash, claim, cause
FROM (SELECT *, arrayJoin([toString(seller), toString(signing_key)]) AS cause FROM month_passes)
WHERE cause IN (SELECT subject FROM fraud_estimates WHERE day = {month:Date} AND accused)
ORDER BY cause, first_time, ticket_hash, product, starts, last_time
LIMIT {max_evidence:UInt32} BY cause
