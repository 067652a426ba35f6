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
