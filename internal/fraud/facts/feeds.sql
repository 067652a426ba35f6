-- An issuance belongs to the feed of its seller, and of the KVP that its number names.
WITH splitByChar(':', ticket) AS parts, if(parts[1] = 'vdv', toUInt32OrZero(parts[2]), seller) AS kvp
SELECT day, org, product, toDate(time) AS sold_on, max(time) AS last_time, min(valid_from) AS first_start, max(valid_until) AS last_end,
    min(if(parts[1] = 'vdv' AND org = kvp, toUInt32OrNull(parts[3]), NULL)) AS lowest_number,
    max(sam != 0) AS by_sam, count() AS issuances, sum(i.cents) AS cents
FROM fraud_issuances AS i
ARRAY JOIN arrayDistinct([seller, kvp]) AS org
WHERE day = {month:Date}
GROUP BY day, org, product, sold_on
