INSERT INTO finding_rows
SELECT * REPLACE ({version:UInt64} AS version, {run_id:UInt64} AS run_id, true AS withdrawn) FROM (
    SELECT * FROM finding_rows WHERE id IN {ids:Array(String)} AND run_id IN (SELECT run_id FROM fraud_runs)
    ORDER BY version DESC, run_id DESC LIMIT 1 BY id
)
