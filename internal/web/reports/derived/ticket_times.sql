SELECT day, toUInt32(cityHash64(identity)) AS ticket_hash, time
FROM changed_controls
ARRAY JOIN tickets AS identity
WHERE identity != ''
