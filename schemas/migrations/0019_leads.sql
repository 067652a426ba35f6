-- is_lead: the case rests on a doubted terminal or stop, and doubt says why.
-- facts:   the values that it rests on, by name. docs/reference/fraud.md lists them.
ALTER TABLE finding_rows
    ADD COLUMN IF NOT EXISTS is_lead Bool,
    ADD COLUMN IF NOT EXISTS doubt String,
    ADD COLUMN IF NOT EXISTS doubt_de String,
    ADD COLUMN IF NOT EXISTS facts Map(String, String);

-- Leads and withdrawn findings too. revision rises whenever anything about a finding changes.
CREATE OR REPLACE VIEW all_findings AS
SELECT
    f.id AS id, rule, kind, severity, subject_kind, subject,
    if(subject_kind = 'ticket', subject, '') AS ticket,
    scope, products, tariffs, pvs, sellers, operators, first_time, last_time, evidence, evidence_times, evidence_count, loss_cents, summary, summary_de,
    m.status AS status, m.marked_by AS marked_by, if(m.marks = 0, NULL, m.marked_at) AS marked_at, m.note AS note,
    withdrawn, f.version + m.marks AS revision, is_lead, doubt, doubt_de, facts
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

-- A lead that an analyst has confirmed is a finding.
CREATE OR REPLACE VIEW findings AS
SELECT * EXCEPT (withdrawn) FROM all_findings WHERE NOT withdrawn AND (NOT is_lead OR status = 'confirmed');

CREATE OR REPLACE VIEW leads AS
SELECT * EXCEPT (withdrawn) FROM all_findings WHERE NOT withdrawn AND is_lead AND status != 'confirmed';

-- The rules that run between two rounds look for the newest events.
ALTER TABLE control_rows ADD INDEX IF NOT EXISTS newest stored_at TYPE minmax GRANULARITY 1;

-- is_evidence: the control says something about the ticket that it names
ALTER TABLE ticket_controls DROP COLUMN IF EXISTS claim, ADD COLUMN IF NOT EXISTS is_evidence Bool, ADD COLUMN IF NOT EXISTS write_id UInt64;

-- The rest is derived by internal/fraud, whose queries explain the columns. In a table of months,
-- day is the first of the month. Rows are in a fixed order, so that equal rows give equal files.
DROP TABLE IF EXISTS fraud_sightings SYNC;
DROP TABLE IF EXISTS fraud_flagged_controls SYNC;
DROP TABLE IF EXISTS fraud_jumps SYNC;
DROP TABLE IF EXISTS fraud_jump_doubts SYNC;
DROP TABLE IF EXISTS fraud_claims SYNC;
DROP TABLE IF EXISTS fraud_standings SYNC;
DROP TABLE IF EXISTS fraud_odd_terminals SYNC;
DROP TABLE IF EXISTS fraud_sam_steps SYNC;
DROP TABLE IF EXISTS fraud_evidence SYNC;
DROP TABLE IF EXISTS fraud_terminal_days SYNC;
DROP TABLE IF EXISTS fraud_stop_days SYNC;
DROP TABLE IF EXISTS fraud_feeds SYNC;
DROP TABLE IF EXISTS fraud_suspects SYNC;
DROP TABLE IF EXISTS fraud_suspect_controls SYNC;
DROP TABLE IF EXISTS fraud_cases SYNC;

-- A placeholder is a number under which many tickets are sold.
ALTER TABLE fraud_issuances ADD COLUMN IF NOT EXISTS is_placeholder Bool, ADD INDEX IF NOT EXISTS sold time TYPE minmax GRANULARITY 16;

CREATE TABLE IF NOT EXISTS fraud_terminal_days (
    day Date,
    operator UInt32,
    terminal String,
    controls UInt64,
    door_checks UInt64,
    last_time DateTime64(3, 'Europe/Berlin'),
    line_hash UInt32,
    mix Map(UInt32, UInt64),
    burst_start DateTime64(3, 'Europe/Berlin'),
    burst_end DateTime64(3, 'Europe/Berlin'),
    bursts UInt32,
    -- Phones' stamps. agreeing_seconds sums the ages of those within the clock tolerance.
    stamps UInt64,
    agreeing_stamps UInt64,
    agreeing_seconds Int64,
    stamp_errors Array(Int32),
    vouched Bool,
    repeated_tickets UInt32,
    repeated_controls UInt32,
    sequences Array(UInt32) CODEC(NONE)
) ENGINE = MergeTree PARTITION BY day ORDER BY (operator, terminal);

CREATE TABLE IF NOT EXISTS fraud_stop_days (
    day Date,
    operator UInt32,
    line LowCardinality(String),
    stop_lat Float32,
    stop_lon Float32,
    controls UInt64
) ENGINE = MergeTree PARTITION BY day ORDER BY tuple();

CREATE TABLE IF NOT EXISTS fraud_feeds (
    day Date,
    org UInt32,
    product String,
    sold_on Date,
    last_time DateTime64(3, 'Europe/Berlin'),
    first_start DateTime('Europe/Berlin'),
    last_end DateTime('Europe/Berlin'),
    lowest_number Nullable(UInt32),
    sam_digest UInt64,
    issuances UInt64,
    cents Int64
) ENGINE = MergeTree PARTITION BY day ORDER BY (org, product, sold_on);

CREATE TABLE IF NOT EXISTS fraud_reports (
    day Date,
    org UInt32,
    has_feed Bool,
    feed_start DateTime('Europe/Berlin'),
    lowest_number Nullable(UInt32),
    last_month Date,
    has_totals Bool,
    reaches_month Bool,
    totalled_products Array(String),
    totals Array(Tuple(product String, tickets Int64, cents Int64))
) ENGINE = MergeTree PARTITION BY day ORDER BY org;

CREATE TABLE IF NOT EXISTS fraud_tickets (
    day Date,
    basis UInt64,
    ticket_hash UInt64 CODEC(NONE),
    digest Int64 CODEC(NONE),
    ticket String,
    other_hashes Array(UInt64),
    first_time DateTime('Europe/Berlin'),
    last_time DateTime('Europe/Berlin'),
    controls UInt64,
    -- A bit for each day on which it was seen.
    days UInt32,
    seller UInt32,
    product LowCardinality(String),
    issuer UInt32,
    key_id LowCardinality(String),
    starts Nullable(DateTime('Europe/Berlin')),
    ends Nullable(DateTime('Europe/Berlin')),
    bought Nullable(DateTime('Europe/Berlin')),
    price_cents Nullable(Int64),
    passenger UInt64 CODEC(NONE),
    issuing_action UInt64,
    terms UInt64 CODEC(NONE),
    terms_vary Bool,
    lost_container Bool,
    lowest_counter UInt16,
    highest_counter UInt16,
    counter_stalls Bool,
    jumps Bool
) ENGINE = MergeTree PARTITION BY day ORDER BY ticket_hash SETTINGS max_bytes_to_merge_at_max_space_in_pool = 1;

CREATE TABLE IF NOT EXISTS fraud_suspects (
    day Date,
    ticket_hash UInt64,
    other_hashes Array(UInt64),
    standing LowCardinality(String),
    matched Bool,
    rules Array(String),
    digest UInt64
) ENGINE = MergeTree PARTITION BY day ORDER BY ticket_hash;

CREATE TABLE IF NOT EXISTS fraud_suspect_controls (
    day Date,
    ticket_hash UInt64,
    ticket String,
    other_hashes Array(UInt64),
    is_uic Bool,
    is_evidence Bool,
    is_odd Bool,
    refused Bool,
    event_id UUID,
    time DateTime64(3, 'Europe/Berlin'),
    operator UInt32,
    terminal String,
    line String,
    lat Float32,
    lon Float32,
    stop_lat Float32,
    stop_lon Float32,
    has_payload Bool,
    accepted Nullable(Bool),
    transaction_type Nullable(UInt8),
    counter Nullable(UInt16),
    medium String,
    signature String,
    issuer UInt32,
    key_id String,
    product String,
    seller UInt32,
    valid_from Nullable(DateTime('Europe/Berlin')),
    valid_until Nullable(DateTime('Europe/Berlin')),
    issued_at Nullable(DateTime('Europe/Berlin')),
    price_cents Nullable(Int64),
    content_hash UInt64,
    passenger UInt64,
    device_bound Bool,
    stamp_age Nullable(Int32),
    issuing_action UInt64,
    check_production Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    verdict Enum8('undecided' = 0, 'valid' = 1, 'invalid' = 2),
    reasons Array(String),
    rules Array(String),
    event Tuple(id UUID, time DateTime64(3, 'Europe/Berlin'), operator UInt32, terminal String, seller UInt32, product String),
    witness String
) ENGINE = MergeTree PARTITION BY day ORDER BY (ticket_hash, time, event_id);

-- What a rule gives: a row for each event of each case.
--
-- kind:           one of the rule's kinds, or '' for a row that only counts against a witness
-- subject, scope: what the case is about. Rows that agree in both make one finding
-- facts:          the values that it rests on. The earliest row's are kept
-- events:         without an event's id, how many events the row stands for. With one, 0 marks a sample
-- is_forged:      the event's product and seller are only claimed
-- pvs:            PVs that the case tells of beside the event's
-- loss_key:       each distinct key but 0 loses lost_tickets times the price
-- witnesses:      the terminals and stops that the row must be able to trust
-- contradicts:    the row is a conflict of times or places, which counts against its witnesses
-- fits_clock:     a clock that is up to a day off would explain that conflict
-- doubt, doubted: why the rule itself makes it a lead, and the terminal concerned
-- due:            the event time until which the case waits for an explanation
-- unless_issued:  ticket hashes of which any issuance explains the case
-- unless_wrong_year: terminals whose controls in a wrong year would explain it
CREATE TABLE IF NOT EXISTS fraud_ticket_evidence (
    day Date,
    rule String,
    kind String,
    subject String,
    scope String,
    facts Map(String, String),
    event Tuple(id UUID, time DateTime64(3, 'Europe/Berlin'), operator UInt32, terminal String, seller UInt32, product String),
    events UInt64 DEFAULT 1,
    is_forged Bool,
    pvs Array(UInt32),
    price_cents Nullable(Int64),
    loss_key UInt64,
    lost_tickets Float64 DEFAULT 1,
    witnesses Array(String),
    contradicts Bool,
    fits_clock Bool,
    doubt String,
    doubted String,
    due DateTime64(3, 'Europe/Berlin'),
    unless_issued Array(UInt64),
    unless_wrong_year Array(String)
) ENGINE = MergeTree PARTITION BY day ORDER BY (rule, subject, kind, event, loss_key, facts);

CREATE TABLE IF NOT EXISTS fraud_trip_evidence AS fraud_ticket_evidence;

CREATE TABLE IF NOT EXISTS fraud_month_evidence AS fraud_ticket_evidence;

-- witness is <operator>/<terminal>, or a stop's latitude and longitude.
CREATE TABLE IF NOT EXISTS fraud_doubts (
    day Date,
    witness String,
    doubt String
) ENGINE = MergeTree PARTITION BY day ORDER BY witness;

CREATE TABLE IF NOT EXISTS fraud_cases (
    day Date,
    rule String,
    subject String,
    scope String,
    is_lead Bool,
    kind String,
    facts Map(String, String),
    doubt String,
    doubted String,
    products Array(String),
    pvs Array(UInt32),
    sellers Array(UInt32),
    operators Array(UInt32),
    first_time DateTime64(3, 'Europe/Berlin'),
    last_time DateTime64(3, 'Europe/Berlin'),
    evidence Array(Tuple(DateTime64(3, 'Europe/Berlin'), UUID)),
    evidence_count UInt64,
    loss_cents Int64,
    loss_tickets Float64,
    price_origins Array(String),
    due DateTime64(3, 'Europe/Berlin'),
    unless_issued Array(UInt64),
    unless_wrong_year Array(String)
) ENGINE = MergeTree PARTITION BY day ORDER BY (rule, subject, scope, is_lead);
