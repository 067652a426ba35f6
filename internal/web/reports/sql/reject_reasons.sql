SELECT code, count() AS events, argMax(reason, (stored_at, reject_id)) AS example, max(stored_at) AS last_seen,
    concat(largest_first(events), code) AS position
FROM visible_rejects
GROUP BY code
