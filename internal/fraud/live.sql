-- What the queries read between two rounds: the derived tables, and the events stored since.
changed_controls AS (
    SELECT *, toDate(time) AS day FROM control_rows
    WHERE stored_at >= {since:DateTime} AND write_id IN {recent:Array(UInt64)}
    ORDER BY version DESC LIMIT 1 BY event_id
);
stored_sales AS (
    SELECT * FROM issuance_rows WHERE stored_at >= {since:DateTime} AND ticket IN (SELECT ticket FROM recent_controls WHERE write_id IN {unjudged:Array(UInt64)})
    ORDER BY version DESC LIMIT 1 BY event_id
);
known_controls AS (
    SELECT * FROM recent_controls
    UNION ALL
    SELECT * FROM ticket_controls WHERE write_id NOT IN {recent:Array(UInt64)}
);
known_sales AS (SELECT * FROM fraud_issuances UNION ALL SELECT * FROM recent_sales);
screened_controls AS (
    SELECT * FROM month_controls WHERE ticket_hash IN (SELECT ticket_hash FROM recent_controls WHERE write_id IN {unjudged:Array(UInt64)})
);
stored_tickets AS (SELECT * FROM fraud_tickets WHERE false);
touched AS (SELECT number FROM numbers(16384));
