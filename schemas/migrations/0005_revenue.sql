-- Imported like the master data of migration 0003.

-- One row for each month and line, so that its periods can never overlap.
CREATE TABLE IF NOT EXISTS boarding_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    month String,
    operator UInt32,
    line String,
    day_types Array(String),
    from_minutes Array(UInt16),
    until_minutes Array(UInt16),
    boarding_counts Array(Int64),
    checked_counts Array(Int64)
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

-- checked is 0 where it was not reported.
CREATE OR REPLACE VIEW boardings AS
SELECT month, operator, line, day_type, from_minute, until_minute, boardings, checked, version
FROM (
    SELECT * FROM boarding_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
ARRAY JOIN day_types AS day_type, from_minutes AS from_minute, until_minutes AS until_minute,
    boarding_counts AS boardings, checked_counts AS checked
WHERE NOT removed;

CREATE TABLE IF NOT EXISTS sales_total_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    first_day Date32,
    seller UInt32,
    product String,
    ticket_type UInt8,
    postcode String,
    tariff_org String,
    room UInt32,
    price_level String,
    eav_code String,
    report String,
    tickets Int64,
    gross_cents Int64
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW sales_totals AS
SELECT first_day, seller, product, ticket_type, postcode, tariff_org, room, price_level, eav_code, report, tickets, gross_cents, version
FROM (
    SELECT * FROM sales_total_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

-- Closed statements, and the positions against which later corrections are measured.
-- A closing writes them and then claims its place in the ledger. Rows that no claim names
-- are left from a closing that lost or died. id is the SHA-256 of body, which is JSON.
CREATE TABLE IF NOT EXISTS ledger_documents (
    id String,
    body String CODEC(ZSTD)
) ENGINE = ReplacingMergeTree ORDER BY id SETTINGS index_granularity = 1;

-- The latest draft of each month.
CREATE TABLE IF NOT EXISTS statement_draft_rows (
    month String,
    saved_at DateTime64(6, 'Europe/Berlin') DEFAULT now64(6),
    scheme String,
    cents Int64,
    body String CODEC(ZSTD)
) ENGINE = ReplacingMergeTree(saved_at) ORDER BY month SETTINGS index_granularity = 1;
