-- How many events were kept without an optional field that could not be read. org is a control's
-- operator or an issuance's seller.
CREATE OR REPLACE VIEW unread_field_counts AS
SELECT day, kind, org, pv, field, count() AS events, min(event_id) AS example
FROM (
    SELECT toDate(time) AS day, 'control' AS kind, operator AS org, pv, event_id, unread_fields FROM control_rows FINAL WHERE notEmpty(unread_fields)
    UNION ALL
    SELECT toDate(time), 'issuance', seller, pv, event_id, unread_fields FROM issuance_rows FINAL WHERE notEmpty(unread_fields)
    UNION ALL
    SELECT toDate(time), 'return', 0, 0, event_id, unread_fields FROM return_rows FINAL WHERE notEmpty(unread_fields)
)
ARRAY JOIN unread_fields AS field
GROUP BY day, kind, org, pv, field;
