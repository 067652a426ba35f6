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
    scope, pvs, sellers, operators, first_time, last_time, evidence, evidence_times, evidence_count, loss_cents, summary, summary_de,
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
