-- For each entry that an undo changes, the row that holds afterwards: the one that a standing
-- import last wrote or repeated. An entry that none of them names is removed.
WITH
    standing AS (SELECT import_id FROM standing_imports WHERE version != {undone:UInt32}),
    repeated AS (
        SELECT arrayJoin(digests) AS repeated_digest, max(version) AS repeated_in
        FROM repeated_entry_rows
        WHERE table_name = {table:String} AND import_id IN standing
        GROUP BY repeated_digest
    )
SELECT * EXCEPT (entry_digest, repeated_digest, repeated_in, said_in, current_version, current_digest)
FROM (
    SELECT *,
        greatest(if(import_id IN standing, version, 0), repeated_in) AS said_in,
        removed OR said_in = 0 AS is_removed
    FROM (
        SELECT *, $digest AS entry_digest,
            max(version) OVER entry AS current_version,
            argMax($digest, version) OVER entry AS current_digest,
            argMax(removed, version) OVER entry AS was_removed
        FROM {table:Identifier}
        WHERE import_id IN (SELECT import_id FROM import_rows)
        WINDOW entry AS (PARTITION BY $key)
    ) AS written
    LEFT JOIN repeated ON repeated_digest = entry_digest
    ORDER BY said_in DESC, version DESC
    LIMIT 1 BY $key
)
WHERE is_removed != was_removed
    OR (NOT is_removed AND if(entry_digest = 0, version != current_version, entry_digest != current_digest))
