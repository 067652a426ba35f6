-- A seller's feed is the issuances that it sends.
SELECT day, org, product, toDate(time) AS sold_on, max(time) AS last_time, min(valid_from) AS first_start, max(valid_until) AS last_end,
    minIf(number_of(ticket), startsWith(ticket, concat('vdv:', toString(org), ':'))) AS lowest_number,
    sumIf(cityHash64(event_id, sam, sam_sequence, seller, product), sam != 0) AS sam_digest, count() AS issuances, sum(i.cents) AS cents
FROM fraud_issuances AS i
ARRAY JOIN sellers_of(ticket, seller) AS org
WHERE day IN {days:Array(Date)}
GROUP BY day, org, product, sold_on
