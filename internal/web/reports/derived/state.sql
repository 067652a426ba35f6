-- Inserts and deletions change the state. Merges leave it, unless they drop rows.
SELECT
    (SELECT sum(cityHash64(partition_id, newest, total)) FROM (
        SELECT partition_id, max(greatest(max_block_number, toInt64(data_version))) AS newest, sum(rows) AS total
        FROM system.parts
        WHERE database = currentDatabase() AND table = 'control_rows' AND active AND rows > 0
        GROUP BY partition_id)) AS current,
    argMax(state, started_at) AS computed,
    if(count() = 0, 0, toUnixTimestamp64Milli(max(started_at))) AS started
FROM dashboard_refreshes
