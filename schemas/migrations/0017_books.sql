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

-- Kept apart from product_rows, so that a list without rates leaves them alone.
CREATE TABLE IF NOT EXISTS vat_rate_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    product String,
    pv UInt32,
    number UInt32,
    vat_rate String,
    valid_from Date32,
    valid_until Date32
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW vat_rates AS
SELECT product, pv, number, vat_rate, valid_from, valid_until, version
FROM (
    SELECT * FROM vat_rate_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

-- One row for each report: what one file holds of one seller and report month.
--
-- content:  a hash of the whole file's rows, by which the same file is known again
-- replaces: the products whose earlier rows of this seller and report month it withdraws
-- unread:   why each row that could not be read was not, and unread_products its product, if known
CREATE TABLE IF NOT EXISTS sales_report_rows (
    import_id UInt64,
    version UInt32,
    content UInt64,
    source String,
    seller UInt32,
    report String,
    row_count UInt64,
    gross_cents Int64,
    control_cents Nullable(Int64),
    products Array(String),
    replaces Array(String),
    unread Array(String),
    unread_products Array(String)
) ENGINE = ReplacingMergeTree ORDER BY (version, import_id, seller, report, content);

-- The rows of all reports. They are only ever added: sales_totals shows those that stand.
-- last_day is first_day where the report gives none. overwritten_by is set for rows from
-- sales_total_rows alone, where a later import replaced single rows.
CREATE TABLE IF NOT EXISTS sales_rows (
    import_id UInt64,
    version UInt32,
    row_id UInt64,
    first_day Date32,
    last_day Date32,
    seller UInt32,
    product String,
    ticket_type UInt8,
    postcode String,
    tariff_org String,
    room UInt32,
    price_level String,
    eav_code String,
    vat_rate String,
    report String,
    sold Int64,
    gross_cents Int64,
    overwritten_by Array(UInt32)
) ENGINE = ReplacingMergeTree ORDER BY (first_day, import_id, row_id);

INSERT INTO sales_rows
SELECT import_id, version, cityHash64(key), first_day, first_day, seller, product, ticket_type, postcode, tariff_org,
    room, price_level, eav_code, '', if(report = '', formatDateTime(first_day, '%Y-%m'), report), tickets, gross_cents,
    arrayFilter(other -> other > version, versions)
FROM (
    SELECT *, groupArray(version) OVER (PARTITION BY key) AS versions
    FROM sales_total_rows
    WHERE import_id IN (SELECT import_id FROM import_rows)
)
WHERE NOT removed;

INSERT INTO sales_report_rows (import_id, version, source, seller, report, row_count, gross_cents, products)
SELECT import_id, s.version, any(arrayStringConcat(files, ', ')), seller, report, count(), sum(gross_cents), groupUniqArray(product)
FROM sales_rows AS s FINAL
INNER JOIN (SELECT import_id, files FROM import_rows FINAL WHERE has(tables, 'sales_total_rows')) AS i USING import_id
GROUP BY import_id, s.version, seller, report;

CREATE OR REPLACE VIEW sales_report_totals AS
SELECT first_day, seller, product, ticket_type, postcode, tariff_org, room, price_level, eav_code, report,
    sold AS tickets, gross_cents, version, last_day, vat_rate
FROM sales_rows AS s FINAL
LEFT JOIN (
    SELECT seller, report, arrayJoin(replaces) AS product, max(version) AS replaced_in
    FROM sales_report_rows
    WHERE import_id IN (SELECT import_id FROM standing_imports)
    GROUP BY seller, report, product
) AS r USING (seller, report, product)
WHERE import_id IN (SELECT import_id FROM standing_imports) AND version >= replaced_in
    AND NOT hasAny(overwritten_by, (SELECT groupArray(version) FROM standing_imports));

CREATE OR REPLACE VIEW sales_totals AS SELECT * FROM sales_report_totals;

-- An analyst's choice between a seller's issuances and its totals.
CREATE TABLE IF NOT EXISTS basis_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    month String,
    seller UInt32,
    product String,
    basis String
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

-- payer is empty for the settlement office.
CREATE TABLE IF NOT EXISTS booking_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    month String,
    payer String,
    receiver String,
    reason String,
    vat_rate String,
    cents Int64
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE TABLE IF NOT EXISTS allocation_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    month String,
    pool String,
    land String,
    vat_rate String,
    cents Int64
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

-- month also holds the period of a final account. store_state tells when a draft is out of date.
ALTER TABLE statement_draft_rows ADD COLUMN IF NOT EXISTS store_state String;
