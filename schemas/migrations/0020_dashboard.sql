-- A sign-in through OpenID Connect has no token. It holds what the provider's claims gave.
ALTER TABLE session_rows
    ADD COLUMN IF NOT EXISTS name String,
    ADD COLUMN IF NOT EXISTS role LowCardinality(String),
    ADD COLUMN IF NOT EXISTS org UInt32;

-- Assignments of a finding or lead, and notes on it. Its decisions are in finding_marks.
CREATE TABLE IF NOT EXISTS case_entries (
    id String,
    time DateTime64(3, 'Europe/Berlin'),
    actor String,
    step Enum8('assigned' = 1, 'noted' = 2),
    assignee String,
    note String
)
ENGINE = ReplacingMergeTree
ORDER BY (id, time, actor, step);

-- When a ticket was checked, found by the number that a passenger reads out. It takes the place
-- of ticket_time_rows, and the next refresh fills it.
CREATE TABLE IF NOT EXISTS ticket_number_rows (
    day Date,
    number_hash UInt32 CODEC(Delta, LZ4),
    ticket_hash UInt32 CODEC(NONE),
    time DateTime64(3, 'Europe/Berlin') CODEC(T64, LZ4)
)
ENGINE = MergeTree
PARTITION BY day
ORDER BY number_hash;

DROP TABLE IF EXISTS ticket_time_rows SYNC;

-- The expression is number_of in internal/web/reports/derived. Older parts get the index as they merge.
ALTER TABLE issuance_rows ADD INDEX IF NOT EXISTS by_number
    trimLeft(replaceAll(replaceAll(upper(substringIndex(ticket, ':', -1)), '-', ''), ' ', ''), '0') TYPE bloom_filter(0.001) GRANULARITY 4;

-- Files that were handed in on the dashboard. body and preview are JSON. org is 0 unless a seller did it.
CREATE TABLE IF NOT EXISTS upload_rows (
    id String,
    saved_at DateTime64(6, 'Europe/Berlin'),
    uploaded_at DateTime64(3, 'Europe/Berlin'),
    org UInt32,
    waiting Bool,
    body String,
    preview String CODEC(ZSTD)
)
ENGINE = ReplacingMergeTree(saved_at)
ORDER BY id
SETTINGS index_granularity = 64;

-- An upload's bytes, until it is decided. Each has a partition, so that no merge copies them.
CREATE TABLE IF NOT EXISTS upload_files (
    id String,
    uploaded_at DateTime('Europe/Berlin'),
    content String CODEC(ZSTD)
)
ENGINE = MergeTree
PARTITION BY id
ORDER BY id
TTL uploaded_at + INTERVAL 30 DAY;

-- Work that the dashboard does in the background. request tells a second click from a new job.
CREATE TABLE IF NOT EXISTS job_rows (
    id String,
    updated_at DateTime64(6, 'Europe/Berlin'),
    actor String,
    org UInt32,
    request String,
    ended Bool,
    body String,
    result String CODEC(ZSTD)
)
ENGINE = ReplacingMergeTree(updated_at)
ORDER BY id
TTL toDateTime(updated_at) + INTERVAL 30 DAY
SETTINGS index_granularity = 64;

CREATE TABLE IF NOT EXISTS scheme_rows (
    name String,
    version UInt32,
    saved_at DateTime64(3, 'Europe/Berlin'),
    saved_by String,
    sha256 String,
    text String CODEC(ZSTD)
)
ENGINE = ReplacingMergeTree
ORDER BY (name, version);

-- Who has asked to close which draft.
CREATE TABLE IF NOT EXISTS closing_requests (
    period String,
    preview String,
    actor String,
    time DateTime64(3, 'Europe/Berlin')
)
ENGINE = ReplacingMergeTree
ORDER BY (period, preview, actor);
