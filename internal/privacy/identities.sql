-- The identities that a verified barcode shows beside this one. A forged barcode could link
-- any two tickets, and an identity that other tickets show too is not this ticket's own.
WITH verified AS (
    SELECT arrayPushFront(other_tickets, ticket) AS tickets
    FROM control_rows
    WHERE notEmpty(other_tickets) AND signature IN ('valid', 'expired_key', 'revoked_key')
)
SELECT arraySort(groupArray(identity))
FROM (
    SELECT identity
    FROM verified ARRAY JOIN tickets AS identity
    WHERE identity != {ticket:String}
        AND identity IN (SELECT arrayJoin(tickets) FROM verified WHERE has(tickets, {ticket:String}))
    GROUP BY identity
    HAVING min(has(tickets, {ticket:String}))
)
