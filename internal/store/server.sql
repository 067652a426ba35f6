-- Every user may read these tables, without a grant.
SELECT version() AS version,
    engine,
    toBool(ifNull((SELECT count() FROM system.settings WHERE name = 'cloud_mode' AND value = '1'), 0)) AS cloud,
    toUInt8(getSetting('readonly')) AS readonly,
    (SELECT groupArray(name) FROM system.settings AS s WHERE s.readonly = 0 AND getSetting('readonly') = 1) AS changeable,
    timezone() AS timezone,
    displayName() AS display_name,
    hostName() AS host,
    (
        SELECT groupArray(3)(name) FROM system.tables AS t
        WHERE database = currentDatabase() AND endsWith(t.engine, 'MergeTree') AND NOT startsWith(t.engine, 'Replicated')
    ) AS unreplicated
FROM system.databases
WHERE name = currentDatabase()
