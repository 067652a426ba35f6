-- Why a month's events differ from those of some earlier time: the files loaded since then that
-- brought some of them, and what was revised, corrected or undone.
WITH
    toDate32({start:DateTime}, 'Europe/Berlin') AS first_day,
    toDate32({end:DateTime}, 'Europe/Berlin') AS next_first_day,
    issued AS (SELECT ticket, origin FROM issuance_rows WHERE NOT {controls:Bool} AND valid_from < {end:DateTime} AND valid_until > {start:DateTime} + INTERVAL 3 HOUR),
    -- An origin is its file's stream plus a line number.
    streams AS (
        SELECT DISTINCT bitShiftRight(origin, 32) FROM (
            SELECT origin FROM issued
            UNION ALL
            SELECT origin FROM return_rows WHERE ticket IN (SELECT ticket FROM issued)
            UNION ALL
            SELECT origin FROM control_rows WHERE {controls:Bool} AND time >= {start:DateTime} AND time < {end:DateTime}
        )
    )
SELECT * FROM (
    SELECT 'load' AS what, name AS source, toUInt64(0) AS changed
    FROM event_files
    WHERE toUnixTimestamp64Milli(loaded_at) > {since:Int64} AND (bitShiftRight(stream, 32) IN streams OR bitShiftRight(stream, 32) + 1 IN streams)
    UNION ALL
    SELECT toString(action), file, sum(events)
    FROM event_changes
    WHERE toUnixTimestamp64Milli(changed_at) > {since:Int64} AND (kind = 'control') = {controls:Bool}
        AND (kind = 'return' OR (day < next_first_day AND greatest(day, last_day) >= first_day))
    GROUP BY action, file
)
ORDER BY source, what
