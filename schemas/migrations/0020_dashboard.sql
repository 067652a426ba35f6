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
