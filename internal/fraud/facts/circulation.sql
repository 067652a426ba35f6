-- Writes the estimates that differ from the stored ones.
INSERT INTO circulation_rows (version, run_id, month, subject_kind, subject, sellers, pvs, seen, estimated, lower_bound, reported, method, flagged, withdrawn)
WITH wanted AS (
    SELECT formatDateTime(day, '%Y-%m') AS month, subject_kind, subject, sellers, pvs, seen, estimated, lower_bound, reported, method, flagged
    FROM fraud_estimates
)
SELECT {version:UInt64}, {run_id:UInt64}, * FROM (
    SELECT *, false AS withdrawn FROM (SELECT * FROM wanted EXCEPT SELECT * FROM circulation)
    UNION ALL
    SELECT *, true FROM circulation WHERE (month, subject_kind, subject) NOT IN (SELECT month, subject_kind, subject FROM wanted)
)
