-- The controls of the suspects, in one pass. A counter also needs the month before.
SELECT * REPLACE ({month:Date} AS day) FROM (
    SELECT * FROM genuine_controls
    WHERE day >= {month:Date} AND day < toDate(month_end)
        AND ticket_hash IN (SELECT ticket_hash FROM fraud_suspects WHERE day = {month:Date})
    UNION ALL
    SELECT * FROM genuine_controls
    WHERE day >= toDate(context_start) AND day < {month:Date}
        AND ticket_hash IN (SELECT ticket_hash FROM fraud_suspects WHERE day = {month:Date} AND claim = 0)
)
