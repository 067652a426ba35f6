-- Each partition as it is, beside what was recorded when it was computed. blocks changes when
-- rows are inserted, replaced or deleted, and files also with a merge.
SELECT table, toString(day) AS partition, sum(p.rows) AS rows, sum(p.blocks) AS blocks, sum(p.files) AS files,
    sum(p.fingerprint) AS fingerprint, sum(p.recorded_blocks) AS recorded_blocks, sum(p.content) AS content
FROM (
    SELECT table, toDateOrZero(if(length(partition_id) = 6, concat(partition_id, '01'), partition_id)) AS day, sum(s.rows) AS rows,
        -- DELETE FROM leaves the number of rows as it is. A mutation marks every part of its table, which
        -- costs the controls one scan, and would have a derived table computed whole.
        cityHash64(min(min_block_number), max(greatest(max_block_number, if(table = 'control_rows', toInt64(data_version), 0))), rows) AS blocks,
        sum(cityHash64(hash_of_all_files)) AS files,
        toUInt64(0) AS fingerprint, toUInt64(0) AS recorded_blocks, toUInt64(0) AS content
    FROM system.parts AS s
    WHERE database = currentDatabase() AND active AND s.rows > 0
    GROUP BY table, day
    UNION ALL
    SELECT table_name, day, 0, 0, 0, fingerprint, blocks, content FROM derived_days FINAL
) AS p
GROUP BY table, day
