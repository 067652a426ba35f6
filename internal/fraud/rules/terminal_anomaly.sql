-- The evidence is a sample: the first controls of the first stretch that stands out.
WITH
    odd AS (SELECT * EXCEPT (day) FROM fraud_odd_terminals WHERE day = {month:Date}),
    first_odd AS (SELECT * FROM odd ORDER BY since LIMIT 1 BY kind, operator, terminal)
SELECT *, terminal_name(operator, terminal) AS subject, kind AS scope
FROM (
    SELECT kind, operator, terminal, facts, toUUID('00000000-0000-0000-0000-000000000000') AS event_id, until AS time, events, '' AS product FROM odd
    UNION ALL
    SELECT kind, operator, terminal, facts, event_id, time, 0, toString(product)
    FROM (
        SELECT operator, terminal, event_id, time, product FROM ticket_controls
        WHERE day IN (SELECT toDate(since) FROM first_odd) AND (operator, terminal) IN (SELECT operator, terminal FROM first_odd)
    ) AS c
    JOIN first_odd USING (operator, terminal)
    WHERE time BETWEEN since AND until AND toDate(time) = toDate(since)
    ORDER BY time, event_id
    LIMIT {max_evidence:UInt32} BY kind, operator, terminal
)
