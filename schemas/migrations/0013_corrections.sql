-- Events can be revised, corrected and undone.
--
-- report:  tells an event's reports apart; 0 in rows that were stored before this migration.
-- version: gains 64 bits on top, 48 for the revision and 16 for the number of a correction.

ALTER TABLE control_rows
    ADD COLUMN IF NOT EXISTS revision UInt64,
    ADD COLUMN IF NOT EXISTS unread_fields Array(String),
    ADD COLUMN IF NOT EXISTS reported_room UInt32,
    ADD COLUMN IF NOT EXISTS reported_price_level LowCardinality(String),
    ADD COLUMN IF NOT EXISTS check_mode LowCardinality(String),
    ADD COLUMN IF NOT EXISTS report UInt32 CODEC(NONE),
    -- A merge builds a dictionary for each row of an array of LowCardinality, which doubled its cost.
    MODIFY COLUMN unknown_areas Array(String),
    MODIFY COLUMN reasons Array(String),
    MODIFY COLUMN notes Array(String),
    MODIFY COLUMN warnings Array(String),
    MODIFY COLUMN version UInt128;

ALTER TABLE issuance_rows
    ADD COLUMN IF NOT EXISTS revision UInt64,
    ADD COLUMN IF NOT EXISTS unread_fields Array(String),
    ADD COLUMN IF NOT EXISTS report UInt32 CODEC(NONE),
    MODIFY COLUMN version UInt128;

ALTER TABLE return_rows
    ADD COLUMN IF NOT EXISTS revision UInt64,
    ADD COLUMN IF NOT EXISTS unread_fields Array(String),
    ADD COLUMN IF NOT EXISTS report UInt32 CODEC(NONE),
    MODIFY COLUMN version UInt128;

-- reports names the report at each position, and corrections the newest correction at the time.
ALTER TABLE receipt_rows ADD COLUMN IF NOT EXISTS reports Array(UInt32) CODEC(NONE), ADD COLUMN IF NOT EXISTS corrections UInt16;

ALTER TABLE reject_rows ADD COLUMN IF NOT EXISTS report UInt32, ADD COLUMN IF NOT EXISTS corrections UInt16;

-- Every report of the events that have several, for an undo to fall back on. A column that is
-- added to a table of events is added to its twin here.
CREATE TABLE IF NOT EXISTS control_reports AS control_rows
ENGINE = ReplacingMergeTree(version)
PARTITION BY toYYYYMM(time)
ORDER BY (time, event_id, report);

CREATE TABLE IF NOT EXISTS issuance_reports AS issuance_rows
ENGINE = ReplacingMergeTree(version)
PARTITION BY toYYYYMM(valid_from)
ORDER BY (event_id, report);

CREATE TABLE IF NOT EXISTS return_reports AS return_rows
ENGINE = ReplacingMergeTree(version)
PARTITION BY toYYYYMM(time)
ORDER BY (event_id, report);

-- Each loading of a file. correction numbers those with --correct, and is 0 for the others.
CREATE TABLE IF NOT EXISTS event_file_rows (
    stream UInt64,
    path String,
    sha256 String,
    correction UInt16,
    loaded_at DateTime64(3, 'Europe/Berlin'),
    undone Bool
)
ENGINE = MergeTree
ORDER BY stream;

-- How many stored events got other values or were removed, and by what. day is that of an
-- event's time. For issuances, day and last_day span the validity before and after.
CREATE TABLE IF NOT EXISTS event_change_rows (
    changed_at DateTime64(3, 'Europe/Berlin'),
    action LowCardinality(String),
    stream UInt64,
    file String,
    sha256 String,
    kind LowCardinality(String),
    day Date32,
    last_day Date32,
    events UInt64,
    removed UInt64
)
ENGINE = ReplacingMergeTree
ORDER BY (changed_at, action, stream, kind, day, last_day);

-- The steps that each undo has reached. Whoever finds one unfinished ends it.
CREATE TABLE IF NOT EXISTS undo_steps (
    undo UUID,
    step UInt8,
    begun_at DateTime64(3, 'Europe/Berlin'),
    stream UInt64,
    file String,
    sha256 String,
    actor String,
    role String,
    org UInt32,
    address String
)
ENGINE = MergeTree
ORDER BY (undo, step);

-- What the undo in hand does to each event of its file.
CREATE TABLE IF NOT EXISTS undo_plan (
    undo UUID,
    kind LowCardinality(String),
    event_id UUID,
    fate Enum8('removed' = 1, 'restored' = 2, 'rewritten' = 3, 'untouched' = 4),
    new_report UInt32,
    new_rank UInt64,
    new_origin UInt64,
    kept_reports Array(UInt32),
    day Date32,
    last_day Date32
)
ENGINE = MergeTree
ORDER BY (undo, kind, fate);

CREATE OR REPLACE VIEW controls AS
SELECT
    * EXCEPT (other_tickets, origin, write_id, version, report, revision, unread_fields, reported_room, reported_price_level, check_mode)
        -- The types that the view has always had.
        REPLACE (
            CAST(unknown_areas, 'Array(LowCardinality(String))') AS unknown_areas, CAST(reasons, 'Array(LowCardinality(String))') AS reasons,
            CAST(notes, 'Array(LowCardinality(String))') AS notes, CAST(warnings, 'Array(LowCardinality(String))') AS warnings),
    arrayPushFront(other_tickets, ticket) AS tickets,
    arrayDistinct(arrayPushFront(entitlements.product, toString(product))) AS products,
    toDate(time) AS day,
    revision, unread_fields, reported_room, reported_price_level, check_mode
FROM control_rows FINAL;

-- One issuance counts for each ticket and valid_from: the earliest.
CREATE OR REPLACE VIEW issuances AS
SELECT i.* EXCEPT (revision, unread_fields), r.returned_at AS returned_at, i.revision AS revision, i.unread_fields AS unread_fields
FROM (
    SELECT * EXCEPT (origin, write_id, version, report)
    FROM issuance_rows FINAL
    ORDER BY ticket, valid_from, time
    LIMIT 1 BY ticket, valid_from
) AS i
LEFT JOIN (
    SELECT ticket, assumeNotNull(valid_from) AS starts, toNullable(min(time)) AS returned_at
    FROM returns
    WHERE valid_from IS NOT NULL
    GROUP BY ticket, starts
) AS r ON r.ticket = i.ticket AND r.starts = i.valid_from;

-- The reports of the controls that have several. A new column of a control joins the map.
CREATE OR REPLACE VIEW control_report_values AS
SELECT toDate32(time) AS day, event_id, ticket, operator, pv, revision, report, version, is_kept,
    map('stop', stop, 'line', toString(line), 'trip', trip, 'lat', toString(lat), 'lon', toString(lon), 'class', toString(class),
        'accepted', toString(accepted), 'transaction_type', toString(transaction_type), 'counter', toString(counter),
        'application_counter', toString(application_counter), 'sam', toString(sam), 'sam_sequence', toString(sam_sequence),
        'place_type', toString(place_type), 'place_number', toString(place_number), 'place_org', toString(place_org),
        'reported_room', toString(reported_room), 'reported_price_level', toString(reported_price_level),
        'check_mode', toString(check_mode), 'product', if(has_payload, '', toString(product))) AS fields
FROM (
    SELECT *, false AS is_kept FROM control_reports FINAL
    UNION ALL
    SELECT *, true FROM control_rows FINAL WHERE (time, event_id) IN (SELECT time, event_id FROM control_reports)
);

-- The values in which two reports of one event differ, with no revision or correction to decide.
CREATE OR REPLACE VIEW conflicts AS
WITH reports AS (
    SELECT 'control' AS kind, * FROM control_report_values
    UNION ALL
    SELECT 'issuance', toDate32(valid_from), event_id, ticket, 0, pv, revision, report, version, is_kept,
        map('product', toString(product), 'seller', toString(seller), 'valid_until', toString(valid_until),
            'price_cents', toString(price_cents), 'monthly_price_cents', toString(monthly_price_cents), 'postcode', toString(postcode),
            'room', toString(room), 'price_level', toString(price_level), 'eav_code', toString(eav_code),
            'issuing_sam', toString(issuing_sam), 'issuing_sam_sequence', toString(issuing_sam_sequence))
    FROM (
        SELECT *, false AS is_kept FROM issuance_reports FINAL
        UNION ALL
        SELECT *, true FROM issuance_rows FINAL WHERE (ticket, valid_from, time) IN (SELECT ticket, valid_from, time FROM issuance_reports)
    )
)
SELECT DISTINCT kind, day, event_id, ticket, operator, pv, field, ifNull(kept_fields[field], '') AS kept, ifNull(other_fields[field], '') AS other
FROM (
    SELECT kind, event_id, anyIf(r.day, is_kept) AS day, anyIf(r.ticket, is_kept) AS ticket, anyIf(r.operator, is_kept) AS operator,
        anyIf(r.pv, is_kept) AS pv, anyIf(fields, is_kept) AS kept_fields, groupArrayIf(fields, NOT is_kept) AS others
    FROM reports AS r
    GROUP BY kind, event_id, revision, toUInt16(bitShiftRight(version, 64))
    HAVING max(is_kept) AND uniqExact(report) > 1
)
ARRAY JOIN others AS other_fields
ARRAY JOIN mapKeys(kept_fields) AS field
WHERE kept != other;

-- The files that can be undone. Those of the first release are known only by their receipts,
-- which begin at line 1, and have their stream in place of a hash, as a pipe does.
CREATE OR REPLACE VIEW event_files AS
SELECT splitByChar('/', argMax(source, at))[-1] AS name, argMax(source, at) AS path,
    if(max(hash) = '', lower(leftPad(hex(stream), 16, '0')), max(hash)) AS sha256,
    min(at) AS loaded_at, max(correction) > 0 AS corrects, stream
FROM (
    SELECT stream, path AS source, sha256 AS hash, correction, loaded_at AS at FROM event_file_rows WHERE NOT undone
    UNION ALL
    SELECT stream, toString(source), '', 0, toDateTime64(written_at, 3, 'Europe/Berlin') FROM receipt_rows
    WHERE first = 1 AND partition = 0 AND empty(reports) AND notEmpty(positions)
        AND stream NOT IN (SELECT stream FROM receipt_rows WHERE first = 0)
)
GROUP BY stream;

CREATE OR REPLACE VIEW event_changes AS
SELECT * EXCEPT (stream) FROM event_change_rows FINAL;
