-- An import writes its new, changed and withdrawn entries under a random import_id, and
-- then one row of import_rows. Views show only rows whose import has that row, so an
-- import is visible whole or not at all. Of an entry's rows the highest version holds.
--
-- key:     what makes two entries the same
-- digest:  a hash of the entry, by which the next import tells that it has not changed
-- removed: the entry was withdrawn
--
-- valid_from and valid_until are the first and last day; 1900-01-01 and 2299-12-31 if open.

CREATE TABLE IF NOT EXISTS import_rows (
    version UInt32,
    import_id UInt64,
    imported_at DateTime64(3, 'Europe/Berlin'),
    kind LowCardinality(String),
    note String,
    files Array(String),
    sha256 Array(String),
    tables Array(String),
    added UInt64,
    changed UInt64,
    removed UInt64,
    unchanged UInt64,
    warnings UInt64
) ENGINE = ReplacingMergeTree ORDER BY version;

CREATE OR REPLACE VIEW imports AS
SELECT version, imported_at, kind, note, files, sha256, added, changed, removed, unchanged, warnings
FROM import_rows FINAL;

-- One row for each edition of a key and each trust set.
CREATE TABLE IF NOT EXISTS signing_key_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    name String,
    fingerprint String,
    owner String,
    trust_set String,
    forged Bool,
    json String
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW signing_keys AS
SELECT name, fingerprint, owner, trust_set, forged, json, version
FROM (
    SELECT * FROM signing_key_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

CREATE TABLE IF NOT EXISTS key_revocation_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    name String,
    fingerprint String,
    revoked_from Nullable(DateTime64(0, 'Europe/Berlin')),
    reason String
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW key_revocations AS
SELECT name, fingerprint, revoked_from, reason, version
FROM (
    SELECT * FROM key_revocation_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

-- pv is 0 for a product that is the same under every PV.
CREATE TABLE IF NOT EXISTS product_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    product String,
    pv UInt32,
    number UInt32,
    name String,
    supplement Bool,
    valid_from Date32,
    valid_until Date32
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW products AS
SELECT product, pv, number, name, supplement, valid_from, valid_until, version
FROM (
    SELECT * FROM product_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

CREATE TABLE IF NOT EXISTS price_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    product String,
    pv UInt32,
    number UInt32,
    price_level String,
    price_cents Int64,
    valid_from Date32,
    valid_until Date32
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW prices AS
SELECT product, pv, number, price_level, price_cents, valid_from, valid_until, version
FROM (
    SELECT * FROM price_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

CREATE TABLE IF NOT EXISTS area_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    pv UInt32,
    zone UInt32,
    name String,
    valid_from Date32,
    valid_until Date32
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW areas AS
SELECT pv, zone, name, valid_from, valid_until, version
FROM (
    SELECT * FROM area_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

CREATE TABLE IF NOT EXISTS room_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    pv UInt32,
    room UInt32,
    zones Array(UInt32),
    name String,
    price_level String,
    valid_from Date32,
    valid_until Date32
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW rooms AS
SELECT pv, room, zones, name, price_level, valid_from, valid_until, version
FROM (
    SELECT * FROM room_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

CREATE TABLE IF NOT EXISTS postcode_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    postcode String,
    land LowCardinality(String),
    municipality String,
    place String
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW postcode_places AS
SELECT postcode, land, municipality, place, version
FROM (
    SELECT * FROM postcode_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

-- land is the Land with most of the postcode's places, and of equals the first by code.
CREATE OR REPLACE VIEW postcodes AS
SELECT
    postcode,
    arraySort(code -> (-countEqual(place_lands, code), code), lands)[1] AS land,
    arraySort(arrayDistinct(place_lands)) AS lands,
    municipalities
FROM (
    SELECT postcode, groupArray(toString(land)) AS place_lands,
        arraySort(groupUniqArrayIf(municipality, municipality != '')) AS municipalities
    FROM postcode_places
    GROUP BY postcode
);

-- One row for each stop and source, so that no source erases what only another knows.
CREATE TABLE IF NOT EXISTS stop_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    stop String,
    source LowCardinality(String),
    name String,
    parent String,
    lat Nullable(Float64),
    lon Nullable(Float64),
    municipality String,
    land LowCardinality(String),
    eva UInt32
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW stop_sources AS
SELECT stop, source, name, parent, lat, lon, municipality, land, eva, version
FROM (
    SELECT * FROM stop_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

-- Each field comes from the best source that has it.
CREATE OR REPLACE VIEW stops AS
WITH indexOf(['own', 'zhv', 'dino', 'stations', 'gtfs', 'zones'], s.source) AS rank
SELECT
    s.stop AS stop,
    argMinIf(s.name, rank, s.name != '') AS name,
    argMinIf(s.parent, rank, s.parent != '') AS parent,
    argMinIf(s.lat, rank, s.lat IS NOT NULL) AS lat,
    argMinIf(s.lon, rank, s.lon IS NOT NULL) AS lon,
    argMinIf(s.municipality, rank, s.municipality != '') AS municipality,
    argMinIf(toString(s.land), rank, s.land != '') AS land,
    argMinIf(s.eva, rank, s.eva != 0) AS eva
FROM stop_sources AS s
GROUP BY s.stop;

CREATE TABLE IF NOT EXISTS stop_zone_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    stop String,
    pv UInt32,
    zones Array(UInt32),
    valid_from Date32,
    valid_until Date32
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW stop_zones AS
SELECT stop, pv, zones, valid_from, valid_until, version
FROM (
    SELECT * FROM stop_zone_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

-- A block list is delivered whole, and each delivery is an edition.
CREATE TABLE IF NOT EXISTS blocklist_edition_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    list String,
    as_of DateTime64(0, 'Europe/Berlin'),
    serial UInt64,
    schemes Array(String),
    entries UInt64
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW blocklist_editions AS
SELECT list, as_of, serial, schemes, entries, version
FROM (
    SELECT * FROM blocklist_edition_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

-- One row for each unbroken run of editions that name a ticket. blocked_until is the time
-- of the first edition without it, and the start of 2200 (UTC) while there is none.
CREATE TABLE IF NOT EXISTS blocklist_rows (
    import_id UInt64,
    version UInt32,
    removed Bool,
    ticket String,
    list LowCardinality(String),
    blocked_from DateTime64(0, 'Europe/Berlin'),
    blocked_until DateTime64(0, 'Europe/Berlin'),
    lock_mode UInt8
) ENGINE = ReplacingMergeTree ORDER BY (ticket, list, blocked_from, version, import_id);

CREATE OR REPLACE VIEW blocklist_spans AS
SELECT ticket, list, blocked_from, blocked_until, lock_mode
FROM (
    SELECT * FROM blocklist_rows WHERE import_id IN (SELECT import_id FROM import_rows)
    ORDER BY ticket, list, blocked_from, version DESC LIMIT 1 BY ticket, list, blocked_from
)
WHERE NOT removed;

CREATE OR REPLACE VIEW blocklist AS
SELECT
    s.ticket AS ticket,
    s.list AS list,
    s.blocked_from AS blocked_from,
    e.as_of AS last_listed,
    if(s.blocked_until >= toDateTime64('2200-01-01', 0, 'UTC'), NULL, s.blocked_until) AS blocked_until,
    s.lock_mode AS lock_mode
FROM (SELECT * REPLACE (toString(list) AS list) FROM blocklist_spans) AS s
ASOF JOIN blocklist_editions AS e ON s.list = e.list AND s.blocked_until > e.as_of;
