-- Decides the fate of each event that a file brought, as if the file had never been loaded and
-- all else had come in its order. One part of the events is planned at a time, which bounds memory.
INSERT INTO undo_plan
WITH
    -- An origin is a stream plus a position, and no file has 2^36 lines.
    (o -> toUInt64(o - {stream:UInt64}) < 0x1000000000) AS is_from_file,
    (v -> toUInt64(bitShiftRight(v, 64))) AS rank_of,
    stored AS (
        SELECT * FROM (
            SELECT 'control' AS kind, true AS is_row, event_id, report, revision, version, origin, toDate32(time) AS day, toDate32(time) AS last_day FROM control_rows
            UNION ALL SELECT 'control', false, event_id, report, revision, version, origin, toDate32(time), toDate32(time) FROM control_reports
            UNION ALL SELECT 'issuance', true, event_id, report, revision, version, origin, toDate32(valid_from), toDate32(valid_until) FROM issuance_rows
            UNION ALL SELECT 'issuance', false, event_id, report, revision, version, origin, toDate32(valid_from), toDate32(valid_until) FROM issuance_reports
            UNION ALL SELECT 'return', true, event_id, report, revision, version, origin, toDate32(time), toDate32(time) FROM return_rows
            UNION ALL SELECT 'return', false, event_id, report, revision, version, origin, toDate32(time), toDate32(time) FROM return_reports
        )
        WHERE version != bitNot(toUInt128(0)) -- voided by an erasure
    ),
    delivered AS (
        SELECT stream, stream + position AS origin, id AS event_id, named AS report, corrections, written_at AS at
        FROM receipt_rows
        ARRAY JOIN positions AS position, ids AS id, arrayResize(reports, length(ids)) AS named
        UNION ALL
        SELECT stream, stream + position, event_id, report, corrections, stored_at FROM reject_rows WHERE resolved = 1
    ),
    -- A loading that was killed leaves rows without a receipt.
    touched AS (
        SELECT event_id FROM (
            SELECT event_id FROM delivered WHERE stream = {stream:UInt64}
            UNION ALL SELECT event_id FROM stored WHERE is_from_file(origin)
        )
        WHERE reinterpretAsUInt64(event_id) % {parts:UInt64} = {part:UInt64}
    ),
    -- Both lists in one, so that no join is needed. A delivery has no kind.
    traces AS (
        SELECT *, false AS by_others, false AS by_file, toUInt16(0) AS corrections, toDateTime(0, 'Europe/Berlin') AS at
        FROM stored WHERE event_id IN (SELECT event_id FROM touched)
        UNION ALL
        SELECT '', false, event_id, report, 0, 0, origin, toDate32(0), toDate32(0), stream != {stream:UInt64}, stream = {stream:UInt64}, corrections, at
        FROM delivered WHERE event_id IN (SELECT event_id FROM touched)
    ),
    reports AS (
        SELECT event_id, report, max(t.kind) AS kind, max(t.revision) AS revision, max(t.day) AS day, max(t.last_day) AS last_day,
            toUInt16(rank_of(max(version))) AS correction, toUInt32(max(version)) AS fullness,
            max(t.is_row) AS is_row, maxIf(version, t.is_row) AS row_version, argMaxIf(origin, version, t.is_row) AS row_origin,
            max(by_others) AS stands, max(by_file) AS withdrawn, minIf((at, origin), by_others) AS first_delivery,
            if(correction > 0, correction, minIf(corrections, by_others)) AS corrections_before
        FROM traces AS t
        GROUP BY event_id, report
    ),
    -- A correction ranks above every revision that came before it and still stands.
    ranked AS (
        SELECT *, correction + 65536 * greatest(revision, arrayMax(arrayMap(
            (other_revision, before) -> if(before < correction, other_revision, 0),
            groupArrayIf(revision, stands) OVER event, groupArrayIf(corrections_before, stands) OVER event))) AS rank,
            (kind != '', stands, stands OR NOT withdrawn, rank, revision, fullness) AS merit
        FROM reports
        WINDOW event AS (PARTITION BY event_id)
    ),
    events AS (
        SELECT event_id, max(r.kind) AS kind, max(r.day) AS day, max(r.last_day) AS last_day, max(stands) AS delivered_by_others,
            argMaxIf(report, row_version, is_row) AS old_report, argMaxIf(fullness, row_version, is_row) AS old_fullness,
            rank_of(max(row_version)) AS old_rank, argMaxIf(row_origin, row_version, is_row) AS old_origin,
            argMax(report, merit) AS new_report, argMax(fullness, merit) AS new_fullness, argMax(rank, merit) AS new_rank,
            if(is_from_file(old_origin), tupleElement(minIf(first_delivery, stands), 2), old_origin) AS new_origin,
            groupArrayIf(report, stands) AS standing
        FROM ranked AS r
        GROUP BY event_id
        HAVING max(is_row)
    )
SELECT {undo:UUID}, kind, event_id,
    multiIf(
        is_from_file(old_origin) AND NOT delivered_by_others, 'removed',
        new_report != old_report AND new_fullness != old_fullness, 'restored',
        (new_report, new_rank, new_origin) != (old_report, old_rank, old_origin), 'rewritten',
        'untouched'),
    new_report, new_rank, new_origin, if(length(standing) > 1, standing, []), day, last_day
FROM events
