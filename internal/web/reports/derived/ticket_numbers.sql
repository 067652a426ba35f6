SELECT day, number_hash_of(identity) AS number_hash, toUInt32(cityHash64(identity)) AS ticket_hash, time
FROM changed_controls
ARRAY JOIN tickets AS identity
WHERE identity != ''
