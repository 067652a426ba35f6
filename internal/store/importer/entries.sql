-- The entries that a table holds now.
SELECT $columns
FROM (
    SELECT *
    FROM {table:Identifier}
    WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC
    LIMIT 1 BY key
)
WHERE NOT removed
