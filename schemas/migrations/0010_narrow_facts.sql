-- All these tables are derived, so the next `aggregate run` or settlement fills them again.

-- The controls in the order of their tickets. A range of ticket_hash is a share of the tickets
-- with all their controls, so that work on a month fits into bounded memory.
--
-- is_odd:    invalid, refused, or with a phone's stamp over 5 minutes off. These few lie together.
-- claim:     a hash of all that a control says about its ticket, or 0 if it is no evidence about it
-- is_uic:    one of its identities is a UIC one
-- refused:   a terminal's record of a barcode that it did not accept
-- ride_kind: a hash of operator, line, product and tariff
-- ride_grade: what it is worth as evidence of a ride; see internal/revenue/usage
-- stop_hash, trip_hash, lat, lon, stop_lat, stop_lon: 0 where there is none
DROP TABLE IF EXISTS ticket_controls SYNC;

CREATE TABLE IF NOT EXISTS ticket_controls (
    day Date,
    is_odd Bool,
    ticket_hash UInt64 CODEC(NONE),
    ticket String,
    time DateTime64(3, 'Europe/Berlin') CODEC(NONE),
    event_id UUID CODEC(NONE),
    claim UInt64 CODEC(NONE),
    refused Bool,
    ride_kind UInt64,
    ride_grade UInt8,
    operator UInt32 CODEC(NONE),
    terminal String,
    line LowCardinality(String),
    stop_hash UInt32 CODEC(NONE),
    trip_hash UInt32 CODEC(NONE),
    lat Float32 CODEC(NONE),
    lon Float32 CODEC(NONE),
    stop_lat Float32 CODEC(NONE),
    stop_lon Float32 CODEC(NONE),
    has_payload Bool,
    accepted Nullable(Bool),
    transaction_type Nullable(UInt8),
    counter Nullable(UInt16),
    medium LowCardinality(String),
    signature LowCardinality(String),
    issuer UInt32,
    key_id LowCardinality(String),
    other_hashes Array(UInt64),
    is_uic Bool,
    product LowCardinality(String),
    seller UInt32,
    tariff LowCardinality(String),
    room UInt32,
    price_level LowCardinality(String),
    eav_code LowCardinality(String),
    valid_from Nullable(DateTime('Europe/Berlin')),
    valid_until Nullable(DateTime('Europe/Berlin')),
    issued_at Nullable(DateTime('Europe/Berlin')),
    price_cents Nullable(Int64),
    pv UInt32,
    content_hash UInt64 CODEC(NONE),
    passenger UInt64 CODEC(NONE),
    -- A SAM's number and its sequence number, 32 bits each, or 0.
    terminal_action UInt64,
    issuing_action UInt64,
    device_bound Bool,
    -- The seconds by which the phone's stamp is behind the terminal's time.
    stamp_age Nullable(Int32),
    check_key Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_production Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    verdict Enum8('undecided' = 0, 'valid' = 1, 'invalid' = 2),
    reasons Array(LowCardinality(String))
)
ENGINE = MergeTree
PARTITION BY day
ORDER BY (is_odd, ticket_hash, time)
-- A day is replaced whole and never grows. Merging its parts would cost more than writing them.
SETTINGS max_bytes_to_merge_at_max_space_in_pool = 1;

-- The fraud rules' working state, as in migration 0006.

DROP TABLE IF EXISTS fraud_flagged_controls SYNC;

CREATE TABLE IF NOT EXISTS fraud_flagged_controls AS ticket_controls;

DROP TABLE IF EXISTS fraud_terminal_days SYNC;

-- agreeing_stamps are within the clock tolerance of the terminal's time.
CREATE TABLE IF NOT EXISTS fraud_terminal_days (
    day Date,
    operator UInt32,
    terminal String,
    controls UInt64,
    first_time DateTime64(3, 'Europe/Berlin'),
    last_time DateTime64(3, 'Europe/Berlin'),
    line_hash UInt32,
    mix Map(UInt32, UInt64),
    burst_start DateTime64(3, 'Europe/Berlin'),
    burst_end DateTime64(3, 'Europe/Berlin'),
    bursts UInt32,
    stamps UInt64,
    agreeing_stamps UInt64,
    vouched Bool,
    repeated_tickets UInt32,
    repeated_controls UInt32,
    sequences Array(UInt32) CODEC(NONE),
    checks Array(Tuple(began Int64, ended Int64, passes_stop UInt8))
) ENGINE = MergeTree PARTITION BY day ORDER BY (operator, terminal);

DROP TABLE IF EXISTS fraud_stop_days SYNC;

CREATE TABLE IF NOT EXISTS fraud_stop_days (
    day Date,
    operator UInt32,
    line String,
    stop_hash UInt32,
    stop_lat Float32,
    stop_lon Float32,
    controls UInt64
) ENGINE = MergeTree PARTITION BY day ORDER BY tuple();

DROP TABLE IF EXISTS fraud_jumps SYNC;

-- Two rows for each jump: its two controls. The claim is that of the later one.
-- may_have_moved_on: the place is only a stop, of a line that leaves its town.
CREATE TABLE IF NOT EXISTS fraud_jumps (
    day Date,
    jump UUID,
    ticket_hash UInt64,
    claim UInt64,
    km Float64,
    seconds Int64,
    excess_km Float64,
    event_id UUID,
    time DateTime64(3, 'Europe/Berlin'),
    operator UInt32,
    terminal String,
    stop_hash UInt32,
    trip_hash UInt32,
    place Point,
    by_stop Bool,
    may_have_moved_on Bool
) ENGINE = MergeTree PARTITION BY day ORDER BY jump;

DROP TABLE IF EXISTS fraud_sightings SYNC;

-- Of each month. days has a bit for each day on which the claim was seen.
CREATE TABLE IF NOT EXISTS fraud_sightings (
    day Date,
    ticket_hash UInt64 CODEC(NONE),
    claim UInt64 CODEC(NONE),
    first_time DateTime('Europe/Berlin') CODEC(NONE),
    last_time DateTime('Europe/Berlin') CODEC(NONE),
    controls UInt32,
    days UInt32 CODEC(NONE)
) ENGINE = MergeTree PARTITION BY day ORDER BY tuple() SETTINGS max_bytes_to_merge_at_max_space_in_pool = 1;

TRUNCATE TABLE fraud_claims;

ALTER TABLE fraud_claims ADD COLUMN IF NOT EXISTS ticket String;

ALTER TABLE fraud_claims MODIFY SETTING max_bytes_to_merge_at_max_space_in_pool = 1;

ALTER TABLE fraud_issuances MODIFY SETTING max_bytes_to_merge_at_max_space_in_pool = 1;

-- An issuance of the ticket is for the claim's period.
ALTER TABLE fraud_standings ADD COLUMN IF NOT EXISTS matched Bool;

DROP TABLE IF EXISTS fraud_suspect_controls SYNC;

CREATE TABLE IF NOT EXISTS fraud_suspect_controls (
    day Date,
    ticket_hash UInt64,
    claim UInt64,
    event_id UUID,
    time DateTime64(3, 'Europe/Berlin'),
    operator UInt32,
    terminal String,
    accepted Nullable(Bool),
    transaction_type Nullable(UInt8),
    counter Nullable(UInt16),
    verdict Enum8('undecided' = 0, 'valid' = 1, 'invalid' = 2),
    ticket String,
    other_hashes Array(UInt64),
    refused Bool,
    product LowCardinality(String),
    seller UInt32,
    starts Nullable(DateTime('Europe/Berlin')),
    ends Nullable(DateTime('Europe/Berlin')),
    bought Nullable(DateTime('Europe/Berlin')),
    price_cents Nullable(Int64),
    content_hash UInt64,
    passenger UInt64
) ENGINE = MergeTree PARTITION BY day ORDER BY ticket_hash;
