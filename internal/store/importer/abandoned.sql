-- The imports that can never commit, because another has taken their version.
SELECT groupUniqArray(import_id)
FROM {table:Identifier}
WHERE version IN (SELECT version FROM import_rows)
    AND import_id NOT IN (SELECT import_id FROM import_rows)
