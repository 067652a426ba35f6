-- What splits measure by: person-kilometres, counts by trip, timetables and key tables. The new
-- tables are imported like the master data of migration 0003.

-- The arrays are empty in rows of earlier releases. 0 and '' mean not reported.
ALTER TABLE boarding_rows
    ADD COLUMN IF NOT EXISTS person_kms Array(Float64),
    ADD COLUMN IF NOT EXISTS check_modes Array(String),
    ADD COLUMN IF NOT EXISTS length_ratios Array(Float64),
    ADD COLUMN IF NOT EXISTS transfer_factors Array(Float64);

CREATE OR REPLACE VIEW boardings AS
SELECT month, operator, line, day_type, from_minute, until_minute, boardings, checked, version,
    person_kms[place] AS person_km, check_modes[place] AS check_mode,
    length_ratios[place] AS length_ratio, transfer_factors[place] AS transfer_factor
FROM (
    SELECT * FROM boarding_rows WHERE import_id IN (SELECT import_id FROM standing_imports)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
ARRAY JOIN day_types AS day_type, from_minutes AS from_minute, until_minutes AS until_minute,
    boarding_counts AS boardings, checked_counts AS checked, arrayEnumerate(day_types) AS place
WHERE NOT removed;

-- One report of one trip. The key begins with its service day. day counts from 1970, and is 0
-- where the report has none. -1 means unknown. ons and offs are as counted, while boardings and
-- loads are balanced. distances are the metres from the stop before.
CREATE TABLE IF NOT EXISTS counted_trip_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    day Int32,
    by_calendar Bool,
    operator UInt32,
    line String,
    trip String,
    vehicle String,
    report LowCardinality(String),
    status LowCardinality(String),
    scheduled_trip String,
    departure Int32,
    fault String,
    check_mode LowCardinality(String),
    length_ratio Float64,
    transfer_factor Float64,
    boardings Float64,
    sequences Array(Int32),
    stops Array(String),
    distances Array(Float32),
    ons Array(Float32),
    offs Array(Float32),
    loads Array(Float64)
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id)
SETTINGS index_granularity = 1024;

-- One line in one timetable period, as JSON. Days count from 1970.
CREATE TABLE IF NOT EXISTS timetable_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    agency String,
    name String,
    first_day Int32,
    last_day Int32,
    line String CODEC(ZSTD)
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

-- One key of a table for splits by table. 0 and '' match every sale, or leave a period open.
CREATE TABLE IF NOT EXISTS share_key_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    name String,
    pv UInt32,
    room UInt32,
    price_level String,
    product UInt32,
    first_day String,
    last_day String,
    receivers Array(String),
    weights Array(Float64)
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

-- The random group of a control's vehicle, plus 64 if it was a check at the door.
ALTER TABLE ticket_controls ADD COLUMN IF NOT EXISTS ride_check UInt8;
ALTER TABLE fraud_flagged_controls ADD COLUMN IF NOT EXISTS ride_check UInt8;
