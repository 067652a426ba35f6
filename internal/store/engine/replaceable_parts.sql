-- The broken parts that came straight from an insert (level 0, or 1 if it was deduplicated), or
-- whose sources are in use again.
SELECT path
FROM system.detached_parts
WHERE startsWith(reason, 'broken') AND (
    match(name, concat('_', toString(min_block_number), '_', toString(max_block_number), '_[01](_try[0-9]+)?$'))
    OR (database, table, partition_id, min_block_number) IN (SELECT database, table, partition_id, min_block_number FROM system.parts WHERE active)
    AND (database, table, partition_id, max_block_number) IN (SELECT database, table, partition_id, max_block_number FROM system.parts WHERE active)
)
