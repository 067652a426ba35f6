-- The books: undone imports, sales reports, and the registers. The tables with key, digest
-- and removed are imported like the master data of migration 0003.

-- undoes is the version that an import of the kind 'undo' withdraws.
ALTER TABLE import_rows ADD COLUMN IF NOT EXISTS undoes UInt32;

-- The imports that were not undone, and are no undo themselves.
CREATE OR REPLACE VIEW standing_imports AS
SELECT version, import_id
FROM import_rows
WHERE undoes = 0 AND version NOT IN (SELECT undoes FROM import_rows);

-- The digests of the entries that an import found unchanged. They stay when the import that
-- first brought them is undone.
CREATE TABLE IF NOT EXISTS repeated_entry_rows (
    import_id UInt64,
    version UInt32,
    table_name LowCardinality(String),
    digests Array(UInt64) CODEC(NONE)
) ENGINE = MergeTree ORDER BY (table_name, version);

CREATE TABLE IF NOT EXISTS partner_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    orgs Array(UInt32),
    name String,
    aliases Array(String),
    language String,
    address String,
    iban String,
    reports Bool
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

-- operator is 0 for a line of any operator, and partner 0 where the operator gets the money.
CREATE TABLE IF NOT EXISTS line_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    operator UInt32,
    line String,
    aliases Array(String),
    partner UInt32,
    first_day String,
    last_day String
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);
