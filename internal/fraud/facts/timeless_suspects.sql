-- The screen of a month with an absurd date, in which a control can only speak for itself.
SELECT {month:Date} AS day, ticket_hash, true AS matched, ['forged', 'specimen'] AS rules, sum(intHash64(write_id)) AS digest
FROM screened_controls
WHERE is_odd AND (signature = 'invalid' OR has(reasons, 'untrusted_key') OR check_production = 'failed')
GROUP BY ticket_hash
