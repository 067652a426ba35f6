-- A run writes what it changed under a random run_id, and then one row of fraud_runs. Views
-- show only rows whose run has that row, so a run is visible whole or not at all.

-- inputs is a hash of all that the run read. as_of is the newest plausible event time.
CREATE TABLE IF NOT EXISTS fraud_runs (
    version UInt64,
    run_id UInt64,
    inputs UInt64,
    as_of DateTime64(3, 'Europe/Berlin'),
    finished_at DateTime64(3, 'Europe/Berlin') DEFAULT now64(3)
) ENGINE = ReplacingMergeTree ORDER BY (version, run_id);

CREATE TABLE IF NOT EXISTS finding_rows (
    id String,
    version UInt64,
    run_id UInt64,
    digest UInt64,
    withdrawn Bool,
    rule LowCardinality(String),
    kind LowCardinality(String),
    severity Enum8('low' = 1, 'medium' = 2, 'high' = 3),
    subject_kind LowCardinality(String),
    subject String,
    scope String,
    products Array(String),
    tariffs Array(String),
    pvs Array(UInt32),
    sellers Array(UInt32),
    operators Array(UInt32),
    first_time DateTime64(3, 'Europe/Berlin'),
    last_time DateTime64(3, 'Europe/Berlin'),
    evidence Array(UUID),
    evidence_times Array(DateTime64(3, 'Europe/Berlin')),
    evidence_count UInt64,
    loss_cents Int64,
    summary String,
    summary_de String
) ENGINE = ReplacingMergeTree ORDER BY (id, version, run_id);

-- Every mark is kept. Of a finding's marks the highest number holds.
CREATE TABLE IF NOT EXISTS finding_marks (
    id String,
    number UInt32,
    status Enum8('open' = 0, 'confirmed' = 1, 'dismissed' = 2),
    marked_by String,
    marked_at DateTime64(3, 'Europe/Berlin'),
    note String
) ENGINE = ReplacingMergeTree ORDER BY (id, number, marked_at, marked_by);

-- Withdrawn findings too. revision rises whenever anything about a finding changes.
CREATE OR REPLACE VIEW all_findings AS
SELECT
    f.id AS id, rule, kind, severity, subject_kind, subject,
    if(subject_kind = 'ticket', subject, '') AS ticket,
    scope, products, tariffs, pvs, sellers, operators, first_time, last_time, evidence, evidence_times, evidence_count, loss_cents, summary, summary_de,
    m.status AS status, m.marked_by AS marked_by, if(m.marks = 0, NULL, m.marked_at) AS marked_at, m.note AS note,
    withdrawn, f.version + m.marks AS revision
FROM (
    SELECT * FROM finding_rows
    WHERE (id, version, run_id) IN (
        SELECT id, untuple(max((version, run_id))) FROM finding_rows
        WHERE run_id IN (SELECT run_id FROM fraud_runs)
        GROUP BY id)
    LIMIT 1 BY id
) AS f
LEFT JOIN (
    SELECT *, count() OVER (PARTITION BY id) AS marks FROM finding_marks FINAL
    ORDER BY id, number DESC, marked_at DESC, marked_by
    LIMIT 1 BY id
) AS m ON m.id = f.id;

CREATE OR REPLACE VIEW findings AS
SELECT * EXCEPT (withdrawn) FROM all_findings WHERE NOT withdrawn;

CREATE TABLE IF NOT EXISTS circulation_rows (
    month String,
    subject_kind LowCardinality(String),
    subject String,
    version UInt64,
    run_id UInt64,
    withdrawn Bool,
    sellers Array(UInt32),
    pvs Array(UInt32),
    seen UInt64,
    estimated UInt64,
    lower_bound UInt64,
    reported Nullable(Int64),
    method LowCardinality(String),
    flagged Bool
) ENGINE = ReplacingMergeTree ORDER BY (month, subject_kind, subject, version, run_id);

-- Month-long passes in circulation against those reported. reported is NULL without a report.
CREATE OR REPLACE VIEW circulation AS
SELECT month, subject_kind, subject, sellers, pvs, seen, estimated, lower_bound, reported, method, flagged
FROM (
    SELECT * FROM circulation_rows WHERE run_id IN (SELECT run_id FROM fraud_runs)
    ORDER BY month, subject_kind, subject, version DESC, run_id DESC
    LIMIT 1 BY month, subject_kind, subject
)
WHERE NOT withdrawn;

-- The rest is the rules' working state. It is derived, and replaced a partition at a time.
-- In a table of months, day is the first of the month.
--
-- claim:   a hash of all that a control says about its ticket
-- witness: terminal:<operator>/<terminal> or stop:<id>

-- Of each day.

CREATE TABLE IF NOT EXISTS fraud_sightings (
    day Date,
    claim UInt64 CODEC(NONE),
    first_time DateTime('Europe/Berlin'),
    last_time DateTime('Europe/Berlin'),
    controls UInt32
) ENGINE = MergeTree PARTITION BY day ORDER BY tuple();

CREATE TABLE IF NOT EXISTS fraud_flagged_controls AS ticket_controls;

CREATE TABLE IF NOT EXISTS fraud_terminal_days (
    day Date,
    operator UInt32,
    terminal String,
    controls UInt64,
    first_time DateTime64(3, 'Europe/Berlin'),
    last_time DateTime64(3, 'Europe/Berlin'),
    line String,
    mix Map(UInt32, UInt64),
    burst_start DateTime64(3, 'Europe/Berlin'),
    burst_end DateTime64(3, 'Europe/Berlin'),
    bursts UInt32,
    stamps UInt64,
    vouched Bool,
    repeated_tickets UInt32,
    repeated_controls UInt32,
    sequences Array(UInt64),
    checks Array(Tuple(began Int64, ended Int64, passes_stop UInt8))
) ENGINE = MergeTree PARTITION BY day ORDER BY (operator, terminal);

CREATE TABLE IF NOT EXISTS fraud_stop_days (
    day Date,
    stop String,
    controls UInt64
) ENGINE = MergeTree PARTITION BY day ORDER BY stop;

-- Two rows for each jump: its two controls.
CREATE TABLE IF NOT EXISTS fraud_jumps (
    day Date,
    jump UUID,
    ticket String,
    ticket_hash UInt64,
    product String,
    seller UInt32,
    price_cents Nullable(Int64),
    km Float64,
    seconds Int64,
    excess_km Float64,
    event_id UUID,
    time DateTime64(3, 'Europe/Berlin'),
    operator UInt32,
    terminal String,
    stop String,
    line String,
    trip String,
    place Point,
    by_stop Bool
) ENGINE = MergeTree PARTITION BY day ORDER BY jump;

CREATE TABLE IF NOT EXISTS fraud_jump_doubts (
    day Date,
    jump UUID
) ENGINE = MergeTree PARTITION BY day ORDER BY jump;

-- Of each month in which issuances start.

CREATE TABLE IF NOT EXISTS fraud_issuances (
    day Date,
    ticket_hash UInt64 CODEC(NONE),
    ticket String,
    event_id UUID CODEC(NONE),
    time DateTime64(3, 'Europe/Berlin'),
    product LowCardinality(String),
    seller UInt32,
    valid_from DateTime('Europe/Berlin'),
    valid_until DateTime('Europe/Berlin'),
    cents Int64,
    subscription Bool,
    sam UInt32,
    sam_sequence UInt32
) ENGINE = MergeTree PARTITION BY day ORDER BY ticket_hash;

CREATE TABLE IF NOT EXISTS fraud_feeds (
    day Date,
    org UInt32,
    product String,
    sold_on Date,
    last_time DateTime64(3, 'Europe/Berlin'),
    first_start DateTime('Europe/Berlin'),
    last_end DateTime('Europe/Berlin'),
    lowest_number Nullable(UInt32),
    by_sam Bool,
    issuances UInt64,
    cents Int64
) ENGINE = MergeTree PARTITION BY day ORDER BY org;

-- Of all time, in one partition each.

CREATE TABLE IF NOT EXISTS fraud_returns (
    day Date,
    ticket_hash UInt64,
    event_id UUID,
    time DateTime64(3, 'Europe/Berlin'),
    issuance_start Nullable(DateTime('Europe/Berlin')),
    cents Nullable(Int64),
    void_from DateTime('Europe/Berlin'),
    void_until DateTime('Europe/Berlin')
) ENGINE = MergeTree PARTITION BY day ORDER BY ticket_hash;

CREATE TABLE IF NOT EXISTS fraud_blocks (
    day Date,
    ticket_hash UInt64,
    void_from DateTime('Europe/Berlin'),
    void_until DateTime('Europe/Berlin')
) ENGINE = MergeTree PARTITION BY day ORDER BY ticket_hash;

-- Of each month with controls.

CREATE TABLE IF NOT EXISTS fraud_claims (
    day Date,
    basis UInt64,
    claim UInt64 CODEC(NONE),
    first_time DateTime('Europe/Berlin'),
    last_time DateTime('Europe/Berlin'),
    controls UInt64,
    days UInt32,
    ticket_hash UInt64 CODEC(NONE),
    other_hashes Array(UInt64) CODEC(NONE),
    is_uic Bool,
    number Nullable(UInt32),
    refused Bool,
    has_payload Bool,
    medium LowCardinality(String),
    signing_key LowCardinality(String),
    product LowCardinality(String),
    seller UInt32,
    starts Nullable(DateTime('Europe/Berlin')),
    ends Nullable(DateTime('Europe/Berlin')),
    bought Nullable(DateTime('Europe/Berlin')),
    price_cents Nullable(Int64),
    content_hash UInt64 CODEC(NONE),
    passenger UInt64 CODEC(NONE),
    device_bound Bool,
    issuing_action UInt64
) ENGINE = MergeTree PARTITION BY day ORDER BY tuple();

-- The claims that no issuance simply explains.
CREATE TABLE IF NOT EXISTS fraud_standings (
    day Date,
    claim UInt64,
    ticket_hash UInt64,
    standing LowCardinality(String),
    differs LowCardinality(String),
    sold_late Bool,
    issuance_id UUID,
    issuance_time DateTime64(3, 'Europe/Berlin')
) ENGINE = MergeTree PARTITION BY day ORDER BY tuple();

CREATE TABLE IF NOT EXISTS fraud_estimates (
    day Date,
    subject_kind LowCardinality(String),
    subject String,
    sellers Array(UInt32),
    pvs Array(UInt32),
    seen UInt64,
    estimated UInt64,
    lower_bound UInt64,
    reported Nullable(Int64),
    method LowCardinality(String),
    flagged Bool,
    accused Bool
) ENGINE = MergeTree PARTITION BY day ORDER BY subject;

CREATE TABLE IF NOT EXISTS fraud_odd_terminals (
    day Date,
    kind LowCardinality(String),
    operator UInt32,
    terminal String,
    since DateTime64(3, 'Europe/Berlin'),
    until DateTime64(3, 'Europe/Berlin'),
    events UInt64,
    facts Array(String)
) ENGINE = MergeTree PARTITION BY day ORDER BY (operator, terminal);

CREATE TABLE IF NOT EXISTS fraud_sam_steps (
    day Date,
    action UInt64,
    size Int64
) ENGINE = MergeTree PARTITION BY day ORDER BY action;

-- What a rule wants the controls of: one claim, or with claim 0 a ticket and its month before.
CREATE TABLE IF NOT EXISTS fraud_suspects (
    day Date,
    rule LowCardinality(String),
    ticket_hash UInt64,
    claim UInt64,
    cause String,
    since DateTime('Europe/Berlin'),
    until DateTime('Europe/Berlin'),
    cause_id UUID,
    cause_time DateTime64(3, 'Europe/Berlin')
) ENGINE = MergeTree PARTITION BY day ORDER BY rule;

CREATE TABLE IF NOT EXISTS fraud_suspect_controls AS ticket_controls;

ALTER TABLE fraud_suspect_controls ADD COLUMN IF NOT EXISTS claim UInt64, ADD COLUMN IF NOT EXISTS refused Bool;

-- One row for each event of each case. See internal/fraud/rules for the columns.
CREATE TABLE IF NOT EXISTS fraud_evidence (
    day Date,
    rule LowCardinality(String),
    kind LowCardinality(String),
    subject String,
    scope String,
    facts Array(String),
    event_id UUID,
    time DateTime64(3, 'Europe/Berlin'),
    operator UInt32,
    terminal String,
    seller UInt32,
    product String,
    price_cents Nullable(Int64),
    loss_key UInt64,
    lost_tickets Float64 DEFAULT 1,
    events UInt64 DEFAULT 1,
    witnesses Array(String),
    due DateTime64(3, 'Europe/Berlin'),
    unless_issued Array(UInt64)
) ENGINE = MergeTree PARTITION BY day ORDER BY rule;

CREATE TABLE IF NOT EXISTS fraud_cases (
    day Date,
    rule LowCardinality(String),
    kind LowCardinality(String),
    subject String,
    scope String,
    facts Array(String),
    products Array(String),
    sellers Array(UInt32),
    operators Array(UInt32),
    first_time DateTime64(3, 'Europe/Berlin'),
    last_time DateTime64(3, 'Europe/Berlin'),
    evidence Array(Tuple(DateTime64(3, 'Europe/Berlin'), UUID)),
    evidence_count UInt64,
    loss_cents Int64,
    due DateTime64(3, 'Europe/Berlin'),
    unless_issued Array(UInt64)
) ENGINE = MergeTree PARTITION BY day ORDER BY rule;
