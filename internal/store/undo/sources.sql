SELECT * FROM (
    SELECT concat(f.name, '@', substring(f.sha256, 1, 12)) AS handle, 'events' AS kind, [f.path] AS files, f.loaded_at AS loaded_at,
        toBool(f.corrects) AS corrects, d.received AS entries
    FROM event_files AS f
    LEFT JOIN deliveries AS d ON d.stream = f.stream
    UNION ALL
    SELECT concat('+', toString(version)), toString(kind), files, imported_at, false, added + changed + unchanged
    FROM import_rows FINAL
    WHERE version IN (SELECT version FROM standing_imports) AND notEmpty(tables)
)
ORDER BY loaded_at DESC, handle
