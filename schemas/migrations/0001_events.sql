-- Delivery is at least once, so each table replaces rows of one event. Its partition and
-- sorting keys hold only what the event's id hashes, and never anything decoded.
--
-- stored_at: when the event was first stored. Retention counts from it.
-- origin:    the delivery that first stored it: its stream plus its position.
-- write_id:  random for each insert. Its sum over a day changes whenever the day does.
-- version:   which of an event's rows wins. From the top: master-data version plus decoder
--            version, then how complete the report is, then a hash of it. So neither arrival
--            order nor a consumer with old master data decides.

CREATE TABLE IF NOT EXISTS control_rows (
    -- As reported.
    event_id UUID,
    type LowCardinality(String),
    time DateTime64(3, 'Europe/Berlin'),
    operator UInt32,
    terminal String,
    stop String,
    line LowCardinality(String),
    trip String,
    lat Nullable(Float64),
    lon Nullable(Float64),
    class UInt8,
    accepted Nullable(Bool),
    transaction_type Nullable(UInt8),
    sender Nullable(UInt32),
    sequence Nullable(UInt32),
    repeat Nullable(UInt32),
    counter Nullable(UInt16),
    application_counter Nullable(UInt16),
    sam Nullable(UInt32),
    sam_sequence Nullable(UInt32),
    place_type UInt8,
    place_number UInt32,
    place_org UInt32,
    has_payload Bool,
    -- As judged. other_tickets are the identities besides ticket. entitlements is filled
    -- only when there are several.
    medium LowCardinality(String),
    format LowCardinality(String),
    repair LowCardinality(String),
    signature LowCardinality(String),
    issuer UInt32,
    key_id LowCardinality(String),
    ticket String,
    other_tickets Array(String),
    entitlements Array(Tuple(ticket String, product String, role String, valid_from Nullable(DateTime64(0, 'Europe/Berlin')), valid_until Nullable(DateTime64(0, 'Europe/Berlin')))),
    product LowCardinality(String),
    pv UInt32,
    seller UInt32,
    tariff LowCardinality(String),
    room UInt32,
    rooms Array(UInt32),
    room_class LowCardinality(String),
    zones Array(UInt32),
    price_level LowCardinality(String),
    price_label LowCardinality(String),
    eav_code LowCardinality(String),
    valid_from Nullable(DateTime64(0, 'Europe/Berlin')),
    valid_until Nullable(DateTime64(0, 'Europe/Berlin')),
    issued_at Nullable(DateTime64(0, 'Europe/Berlin')),
    price_cents Nullable(Int64),
    issuing_sam Nullable(UInt32),
    issuing_sam_sequence Nullable(UInt32),
    content_hash UInt64,
    passenger UInt64,
    device_bound Bool,
    device_time Nullable(DateTime64(0, 'Europe/Berlin')),
    blocked_since Nullable(DateTime64(0, 'Europe/Berlin')),
    stop_lat Nullable(Float32),
    stop_lon Nullable(Float32),
    stop_known Bool,
    product_known Bool,
    room_known Bool,
    unknown_areas Array(LowCardinality(String)),
    check_signature Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_key Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_production Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_time Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_place Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_class Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_blocklist Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_rules Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    check_device Enum8('unchecked' = 0, 'passed' = 1, 'failed' = 2),
    verdict Enum8('undecided' = 0, 'valid' = 1, 'invalid' = 2),
    reasons Array(LowCardinality(String)),
    notes Array(LowCardinality(String)),
    warnings Array(LowCardinality(String)),
    master_version UInt32,
    decoder_version UInt32,
    stored_at DateTime('Europe/Berlin'),
    origin UInt64,
    write_id UInt64,
    version UInt64
)
ENGINE = ReplacingMergeTree(version)
PARTITION BY toYYYYMM(time)
ORDER BY (time, event_id)
-- A full batch stays one file, where a file for each column would double the cost of its insert.
SETTINGS min_bytes_for_wide_part = 33554432;

CREATE TABLE IF NOT EXISTS issuance_rows (
    event_id UUID,
    time DateTime64(3, 'Europe/Berlin'),
    ticket String,
    product LowCardinality(String),
    pv UInt32,
    seller UInt32,
    tariff LowCardinality(String),
    valid_from DateTime64(0, 'Europe/Berlin'),
    valid_until DateTime64(0, 'Europe/Berlin'),
    price_cents Nullable(Int64),
    monthly_price_cents Nullable(Int64),
    postcode LowCardinality(String),
    room UInt32,
    price_level LowCardinality(String),
    eav_code LowCardinality(String),
    issuing_sam Nullable(UInt32),
    issuing_sam_sequence Nullable(UInt32),
    stored_at DateTime('Europe/Berlin'),
    origin UInt64,
    write_id UInt64,
    version UInt64
)
ENGINE = ReplacingMergeTree(version)
PARTITION BY toYYYYMM(valid_from)
ORDER BY (ticket, valid_from, time);

CREATE TABLE IF NOT EXISTS return_rows (
    event_id UUID,
    time DateTime64(3, 'Europe/Berlin'),
    ticket String,
    stored_at DateTime('Europe/Berlin'),
    origin UInt64,
    write_id UInt64,
    version UInt64
)
ENGINE = ReplacingMergeTree(version)
PARTITION BY toYYYYMM(time)
ORDER BY (ticket, time);

CREATE OR REPLACE VIEW controls AS
SELECT
    * EXCEPT (other_tickets, origin, write_id, version),
    arrayPushFront(other_tickets, ticket) AS tickets,
    arrayDistinct(arrayPushFront(entitlements.product, toString(product))) AS products,
    toDate(time) AS day
FROM control_rows FINAL;

-- A return cancels the issuance whose validity contains its time (the later one, where
-- two overlap), or else the next one. valid_from names it, and is NULL if there is none.
CREATE OR REPLACE VIEW returns AS
SELECT r.event_id AS event_id, r.ticket AS ticket, r.time AS time, r.stored_at AS stored_at,
    coalesce(
        maxIfOrNull(i.starts, i.starts <= r.time AND r.time <= i.ends),
        minIfOrNull(i.starts, i.starts > r.time)) AS valid_from
FROM return_rows AS r FINAL
LEFT JOIN (
    SELECT ticket, valid_from AS starts, argMin(valid_until, time) AS ends
    FROM issuance_rows FINAL
    WHERE ticket IN (SELECT ticket FROM return_rows)
    GROUP BY ticket, valid_from
) AS i ON i.ticket = r.ticket
GROUP BY r.event_id, r.ticket, r.time, r.stored_at;

-- One issuance counts for each ticket and valid_from: the earliest.
CREATE OR REPLACE VIEW issuances AS
SELECT i.*, r.returned_at AS returned_at
FROM (
    SELECT * EXCEPT (origin, write_id, version)
    FROM issuance_rows FINAL
    ORDER BY ticket, valid_from, time
    LIMIT 1 BY ticket, valid_from
) AS i
LEFT JOIN (
    SELECT ticket, assumeNotNull(valid_from) AS starts, toNullable(min(time)) AS returned_at
    FROM returns
    WHERE valid_from IS NOT NULL
    GROUP BY ticket, starts
) AS r ON r.ticket = i.ticket AND r.starts = i.valid_from;
