-- hash is the SHA-256 of a token. A revoked token keeps its row: a store that ever had a
-- token never serves without one again.
CREATE TABLE IF NOT EXISTS token_rows (
    hash String,
    name String,
    role LowCardinality(String),
    org UInt32,
    created_at DateTime('Europe/Berlin'),
    expires_at Nullable(DateTime('Europe/Berlin')),
    revoked UInt8
)
ENGINE = ReplacingMergeTree(revoked)
ORDER BY hash;

-- Sign-ins to the dashboard. hash is the SHA-256 of the cookie.
CREATE TABLE IF NOT EXISTS session_rows (
    hash String,
    token_hash String,
    expires_at DateTime('Europe/Berlin'),
    ended UInt8
)
ENGINE = ReplacingMergeTree(ended)
ORDER BY hash
TTL expires_at;

CREATE TABLE IF NOT EXISTS audit_rows (
    time DateTime64(3, 'Europe/Berlin'),
    id UUID,
    actor String,
    role LowCardinality(String),
    org UInt32,
    action LowCardinality(String),
    subject String,
    detail String,
    address String
)
ENGINE = ReplacingMergeTree
PARTITION BY toYYYYMM(time)
ORDER BY (time, id);

CREATE OR REPLACE VIEW audit_log AS
SELECT * FROM audit_rows FINAL;

-- The rest is derived from the controls view, like the tables of migration 0004.

-- The state of control_rows with which the dashboard's tables were last computed.
CREATE TABLE IF NOT EXISTS dashboard_refreshes (
    state UInt64,
    started_at DateTime64(3, 'Europe/Berlin')
)
ENGINE = ReplacingMergeTree(started_at)
ORDER BY tuple();

-- Each control is counted twice: in a row for its hour, and in one for its whole day. Without
-- rooms, the latter are far fewer than those of daily_count_rows.
CREATE TABLE IF NOT EXISTS period_count_rows (
    day Date,
    whole_day Bool,
    hour DateTime('Europe/Berlin'),
    operator UInt32,
    tariff LowCardinality(String),
    pv UInt32,
    product LowCardinality(String),
    price_level LowCardinality(String),
    medium LowCardinality(String),
    verdict Enum8('undecided' = 0, 'valid' = 1, 'invalid' = 2),
    controls UInt64,
    check_ins UInt64,
    last_seen DateTime('Europe/Berlin')
)
ENGINE = MergeTree
PARTITION BY day
ORDER BY (whole_day, operator, hour);

-- kind is invalid or undecided with a reason as its value, or else what master data lacks.
CREATE TABLE IF NOT EXISTS daily_issue_rows (
    day Date,
    kind LowCardinality(String),
    value String,
    operator UInt32,
    tariff LowCardinality(String),
    pv UInt32,
    product LowCardinality(String),
    controls UInt64,
    first_seen DateTime('Europe/Berlin'),
    last_seen DateTime('Europe/Berlin')
)
ENGINE = MergeTree
PARTITION BY day
ORDER BY (kind, value);

CREATE TABLE IF NOT EXISTS daily_terminal_rows (
    day Date,
    operator UInt32,
    terminal String,
    controls UInt64,
    last_seen DateTime('Europe/Berlin')
)
ENGINE = MergeTree
PARTITION BY day
ORDER BY (operator, terminal);

-- When each identity of a ticket was checked, which is how control_rows is sorted.
CREATE TABLE IF NOT EXISTS ticket_time_rows (
    day Date,
    ticket_hash UInt32 CODEC(Delta, LZ4),
    time DateTime64(3, 'Europe/Berlin') CODEC(T64, LZ4)
)
ENGINE = MergeTree
PARTITION BY day
ORDER BY ticket_hash;
