-- A finding was first stored by the earliest run that wrote it.
SELECT id, max(last_time) AS newest
FROM finding_rows
INNER JOIN (SELECT run_id, finished_at FROM fraud_runs) AS runs USING (run_id)
GROUP BY id
HAVING min(finished_at) < {cutoff:DateTime}
