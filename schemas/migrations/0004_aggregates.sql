-- Everything here is derived from the controls view and can be computed again.

-- What each day of a month held when the month's parts were last scanned.
CREATE TABLE IF NOT EXISTS control_months (
    month UInt32,
    parts UInt64,
    days Array(String),
    fingerprints Array(UInt64),
    sizes Array(UInt64)
)
ENGINE = ReplacingMergeTree
ORDER BY month;

-- The state of the controls from which each day of a derived table was computed.
CREATE TABLE IF NOT EXISTS derived_days (
    table_name LowCardinality(String),
    day Date,
    fingerprint UInt64,
    row_count UInt64,
    refreshed_at DateTime64(3, 'Europe/Berlin') DEFAULT now64(3)
)
ENGINE = ReplacingMergeTree
ORDER BY (table_name, day);

CREATE TABLE IF NOT EXISTS daily_count_rows (
    day Date,
    operator UInt32,
    tariff LowCardinality(String),
    pv UInt32,
    product LowCardinality(String),
    room UInt32,
    room_class LowCardinality(String),
    price_level LowCardinality(String),
    medium LowCardinality(String),
    verdict Enum8('undecided' = 0, 'valid' = 1, 'invalid' = 2),
    controls UInt64,
    check_ins UInt64
)
ENGINE = MergeTree
PARTITION BY day
ORDER BY (operator, tariff, product, room);

CREATE OR REPLACE VIEW daily_counts AS
SELECT day, operator, tariff, pv, product, room, verdict,
    sum(controls) AS controls, sum(check_ins) AS check_ins
FROM daily_count_rows
GROUP BY day, operator, tariff, pv, product, room, verdict;

-- The controls in the order of their tickets. A range of ticket_hash is a share of the
-- tickets with all their controls, so that work on a month fits into bounded memory.
CREATE TABLE IF NOT EXISTS ticket_controls (
    day Date,
    ticket_hash UInt64,
    ticket String,
    time DateTime64(3, 'Europe/Berlin'),
    event_id UUID CODEC(NONE),
    type LowCardinality(String),
    operator UInt32,
    terminal String,
    stop String,
    line LowCardinality(String),
    lat Nullable(Float32),
    lon Nullable(Float32),
    stop_lat Nullable(Float32),
    stop_lon Nullable(Float32),
    has_payload Bool,
    accepted Nullable(Bool),
    transaction_type Nullable(UInt8),
    counter Nullable(UInt16),
    medium LowCardinality(String),
    signature LowCardinality(String),
    issuer UInt32,
    key_id LowCardinality(String),
    other_tickets Array(String),
    product LowCardinality(String),
    seller UInt32,
    tariff LowCardinality(String),
    room UInt32,
    price_level LowCardinality(String),
    eav_code LowCardinality(String),
    valid_from Nullable(DateTime64(0, 'Europe/Berlin')),
    valid_until Nullable(DateTime64(0, 'Europe/Berlin')),
    issued_at Nullable(DateTime64(0, 'Europe/Berlin')),
    price_cents Nullable(Int64),
    pv UInt32,
    content_hash UInt64,
    decoder_version UInt32,
    trip String,
    sam Nullable(UInt32),
    sam_sequence Nullable(UInt32),
    issuing_sam Nullable(UInt32),
    issuing_sam_sequence Nullable(UInt32),
    passenger UInt64,
    device_bound Bool,
    device_time Nullable(DateTime64(0, 'Europe/Berlin')),
    check_key Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_production Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    verdict Enum8('undecided' = 0, 'valid' = 1, 'invalid' = 2),
    reasons Array(LowCardinality(String))
)
ENGINE = MergeTree
PARTITION BY day
ORDER BY (ticket_hash, ticket, time);
