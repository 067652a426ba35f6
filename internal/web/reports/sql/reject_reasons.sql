-- A reason quotes no value, so two with one cause differ only in their numbers.
SELECT code, count() AS events, argMax(reason, (stored_at, reject_id)) AS example, max(stored_at) AS last_seen,
    concat(largest_first(events), code, ' ', cause) AS sort_key
FROM visible_rejects
GROUP BY code, replaceRegexpAll(reason, '[0-9]+', '0') AS cause
