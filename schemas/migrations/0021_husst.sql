-- HUSST result data. Controls go to control_rows like any others, and all else is stored here.

-- What the vendors' local numbers mean. Imported like the master data of migration 0003.
-- operator is 0 for a number of any operator. Of periods that overlap, the higher precedence holds.
CREATE TABLE IF NOT EXISTS husst_number_rows (
    import_id UInt64,
    version UInt32,
    key String,
    digest UInt64,
    removed Bool,
    operator UInt32,
    kind String,
    number String,
    value String,
    precedence UInt64,
    valid_from Date32,
    valid_until Date32
) ENGINE = ReplacingMergeTree ORDER BY (key, version, import_id);

CREATE OR REPLACE VIEW husst_numbers AS
SELECT operator, kind, number, value, precedence, valid_from, valid_until, version
FROM (
    SELECT * FROM husst_number_rows WHERE import_id IN (SELECT import_id FROM standing_imports)
    ORDER BY key DESC, version DESC LIMIT 1 BY key
)
WHERE NOT removed;

-- One row for each delivery of a record, so that undoing a file leaves what others brought.
-- Each kind fills its own columns. stored_at is in nanoseconds. fullness grows as an open inspection goes on.
CREATE TABLE IF NOT EXISTS husst_record_rows (
    kind LowCardinality(String),
    time DateTime64(3, 'Europe/Berlin'),
    record_id UUID CODEC(NONE),
    origin UInt64,
    correction UInt16,
    stream UInt64,
    stored_at Int64,
    digest UInt64 CODEC(NONE),
    fullness UInt64,
    operator UInt32,
    terminal LowCardinality(String),
    shift String,
    line LowCardinality(String),
    trip String,
    stop String,
    check_mode LowCardinality(String),
    -- sale
    item_products Array(String),
    item_prices Array(String),
    item_price_levels Array(String),
    item_relations Array(String),
    item_first_days Array(String),
    item_last_days Array(String),
    item_postcodes Array(String),
    item_vat_rates Array(String),
    item_tickets Array(Int64),
    item_cents Array(Int64),
    -- count; -1 is not reported
    trip_start Int64,
    vehicle String,
    odometer Int64,
    ons Int64,
    offs Int64,
    faulty Bool,
    -- inspection
    passengers UInt32,
    checks UInt32,
    without_ticket UInt32,
    -- penalty
    case_hash UUID,
    inspection UUID,
    evasion Bool,
    deleted Bool,
    demanded_cents Int64,
    -- shift
    mode LowCardinality(String),
    live Bool,
    closed Bool,
    records UInt32,
    passed_over UInt32,
    firsts Array(Int64),
    lasts Array(Int64),
    unmapped_kinds Array(String),
    unmapped_numbers Array(String),
    unmapped_counts Array(UInt32)
) ENGINE = ReplacingMergeTree ORDER BY (kind, time, record_id, origin, correction);

-- Each record once: the latest correction, else the fullest delivery, else the first.
CREATE OR REPLACE VIEW husst_records AS
SELECT * EXCEPT (origin, correction, stream, fullness, stored_at)
FROM husst_record_rows FINAL
WHERE (record_id, origin, correction) NOT IN (
    SELECT record_id, origin, correction FROM husst_record_rows FINAL
    ORDER BY kind, time, record_id, correction DESC, fullness DESC, stored_at, origin
    LIMIT 4294967295 OFFSET 1 BY record_id
);

-- The meanings of each number, the one that holds first.
CREATE OR REPLACE VIEW husst_meanings AS
SELECT kind, number,
    arrayReverseSort(groupArray(CAST((operator, precedence, valid_from, valid_until, value),
        'Tuple(org UInt32, precedence UInt64, first_day Date32, last_day Date32, value String)'))) AS meanings
FROM husst_numbers
GROUP BY kind, number;

-- Sales and refunds by day. Numbers are mapped here, so a tariff supply may come after the shifts.
-- product is '-' for what is no fare, such as a voucher, and 'sorte N' where it is unmapped.
CREATE OR REPLACE VIEW husst_sales AS
WITH m -> (m.org = 0 OR m.org = seller) AND sold_on BETWEEN m.first_day AND m.last_day AS holds
SELECT sold_on, first_day, last_day, seller, formatDateTime(greatest(sold_on, first_day), '%Y-%m') AS report,
    coalesce(
        nullIf(arrayFirst(holds, by_price.meanings).value, ''),
        nullIf(arrayFirst(holds, by_level.meanings).value, ''),
        nullIf(arrayFirst(holds, by_product.meanings).value, ''),
        'sorte ' || local_product) AS product,
    arrayFirst(holds, levels.meanings).value AS mapped_price_level,
    if(mapped_price_level != '' OR local_price_level = '0', mapped_price_level, local_price_level) AS price_level,
    toUInt32OrZero(arrayFirst(holds, rooms.meanings).value) AS room,
    postcode, vat_rate, tickets, gross_cents, local_product, local_price_level
FROM (
    SELECT toDate32(time) AS sold_on, toDate32(item_first) AS first_day, toDate32(item_last) AS last_day, operator AS seller,
        local_product, local_price, local_price_level, local_relation, local_product || '/' || local_price_level AS local_pair,
        postcode, vat_rate, sum(sold) AS tickets, sum(cents) AS gross_cents
    FROM husst_records
    ARRAY JOIN item_products AS local_product, item_prices AS local_price, item_price_levels AS local_price_level,
        item_relations AS local_relation, item_first_days AS item_first, item_last_days AS item_last,
        item_postcodes AS postcode, item_vat_rates AS vat_rate, item_tickets AS sold, item_cents AS cents
    WHERE kind = 'sale'
    GROUP BY sold_on, first_day, last_day, seller, local_product, local_price, local_price_level, local_relation, postcode, vat_rate,
        sign(sold), sign(cents)
) AS s
LEFT JOIN (SELECT * FROM husst_meanings WHERE kind = 'price') AS by_price ON by_price.number = local_price
LEFT JOIN (SELECT * FROM husst_meanings WHERE kind = 'product') AS by_level ON by_level.number = local_pair
LEFT JOIN (SELECT * FROM husst_meanings WHERE kind = 'product') AS by_product ON by_product.number = local_product
LEFT JOIN (SELECT * FROM husst_meanings WHERE kind = 'price_level') AS levels ON levels.number = local_price_level
LEFT JOIN (SELECT * FROM husst_meanings WHERE kind = 'room') AS rooms ON rooms.number = local_relation;

-- The shifts' sales that a seller's imported report of the same month and product stands for.
CREATE OR REPLACE VIEW husst_sales_set_aside AS
SELECT formatDateTime(first_day, '%Y-%m') AS month, seller, product, sum(h.tickets) AS tickets, sum(h.gross_cents) AS gross_cents
FROM husst_sales AS h
WHERE (seller, report, product, formatDateTime(first_day, '%Y-%m')) IN (
    SELECT seller, report, product, formatDateTime(first_day, '%Y-%m') FROM sales_report_totals
)
GROUP BY month, seller, product;

CREATE OR REPLACE VIEW sales_totals AS
SELECT * FROM sales_report_totals
UNION ALL
SELECT first_day, seller, product, toUInt8(0), postcode, '', room, price_level, '', report, tickets, gross_cents, toUInt32(0), last_day, vat_rate
FROM husst_sales
WHERE product != '-' AND (seller, report, product, formatDateTime(first_day, '%Y-%m')) NOT IN (
    SELECT seller, report, product, formatDateTime(first_day, '%Y-%m') FROM sales_report_totals
);

CREATE OR REPLACE VIEW husst_counts AS
SELECT time, operator, toString(line) AS line, trip, vehicle, shift, toDateTime(trip_start, 'Europe/Berlin') AS started_at, stop,
    odometer, ons, offs, faulty, digest
FROM husst_records
WHERE kind = 'count';

-- A case counts once, and not at all if any entry deletes it.
CREATE OR REPLACE VIEW penalty_fares AS
WITH (r.inspection = toUUID('00000000-0000-0000-0000-000000000000'), r.time, record_id) AS first_in_an_inspection
SELECT min(r.time) AS time, operator, argMin(toString(r.line), first_in_an_inspection) AS line,
    argMin(r.inspection, first_in_an_inspection) AS inspection, max(r.evasion) AS evasion, max(r.demanded_cents) AS demanded_cents
FROM husst_records AS r
WHERE kind = 'penalty'
GROUP BY operator, case_hash
HAVING NOT max(deleted);

-- checked is the inspectors' estimate of the passengers, but at least those who left a record.
CREATE OR REPLACE VIEW inspections AS
SELECT time, operator, terminal, toString(line) AS line, stop, check_mode, passengers, checks, p.evaders AS penalty_fares,
    greatest(toUInt64(passengers), toUInt64(checks) + least(toUInt64(without_ticket), p.evaders), p.evaders) AS checked
FROM husst_records AS r
LEFT JOIN (SELECT inspection AS id, count() AS evaders FROM penalty_fares WHERE evasion GROUP BY id) AS p ON p.id = r.record_id
WHERE kind = 'inspection';

-- The detected rate of fare evasion, with Wilson's 95 % interval. Evaders come in groups, so the
-- sample size is that which would give the variance seen between inspections, if that is smaller.
CREATE OR REPLACE VIEW evasion_rates AS
WITH
    1.959964 AS z,
    inspections / (inspections - 1) * (yy - 2 * rate * xy + rate * rate * xx) / (checked * checked) AS variance,
    if(inspections > 1 AND variance > 1e-15, least(toFloat64(checked), rate * (1 - rate) / variance), toFloat64(checked)) AS n,
    (rate + z * z / (2 * n)) / (1 + z * z / n) AS centre,
    z * sqrt(rate * (1 - rate) / n + z * z / (4 * n * n)) / (1 + z * z / n) AS reach
SELECT month, operator, line, inspections, checked, penalty_fares, penalty_fares / nullIf(checked, 0) AS rate,
    if(checked = 0, NULL, if(penalty_fares = 0, 0., centre - reach)) AS rate_low,
    if(checked = 0, NULL, least(1., centre + reach)) AS rate_high,
    penalty_fares_outside
FROM (
    SELECT formatDateTime(time, '%Y-%m') AS month, operator, line, countIf(x > 0) AS inspections, sum(x) AS checked, sum(y) AS penalty_fares,
        sum(outside) AS penalty_fares_outside, sum(toFloat64(x) * x) AS xx, sum(toFloat64(x) * y) AS xy, sum(toFloat64(y) * y) AS yy
    FROM (
        SELECT time, operator, line, checked AS x, penalty_fares AS y, toUInt64(0) AS outside FROM inspections
        UNION ALL
        SELECT time, operator, line, toUInt64(0), toUInt64(0), toUInt64(1) FROM penalty_fares
        WHERE evasion AND inspection = toUUID('00000000-0000-0000-0000-000000000000')
    )
    GROUP BY month, operator, line
);

-- A shift may come in parts, or again with more records. Its runs of DsNr are put together.
CREATE OR REPLACE VIEW husst_shift_runs AS
SELECT toDate(min(time)) AS day, max(r.operator) AS operator, toString(r.terminal) AS terminal, shift,
    max(toString(r.mode)) AS mode, max(r.live) AS live, max(r.closed) AS closed, max(r.records) AS records, max(r.passed_over) AS passed_over,
    -- With starts and ends sorted apart, a gap lies wherever an end comes before the next start.
    arrayFilter(gap -> gap.1 <= gap.2, arrayMap((last, first) -> (last + 1, first - 1),
        arrayPopBack(arraySort(groupArrayArray(lasts))), arrayPopFront(arraySort(groupArrayArray(firsts))))) AS gaps
FROM husst_records AS r
WHERE kind = 'shift'
GROUP BY shift, r.terminal;

CREATE OR REPLACE VIEW husst_shifts AS
SELECT day, operator, terminal, shift, mode, live, records, passed_over, toUInt64(arraySum(gap -> gap.2 - gap.1 + 1, gaps)) AS missing, closed
FROM husst_shift_runs;

CREATE OR REPLACE VIEW husst_gaps AS
SELECT day, operator, terminal, shift, gap.1 AS first_missing, gap.2 AS last_missing, toUInt64(gap.2 - gap.1 + 1) AS missing
FROM husst_shift_runs
ARRAY JOIN gaps AS gap
WHERE live;

-- The local numbers that are stored as written. records counts tickets for those of sales.
CREATE OR REPLACE VIEW husst_unmapped AS
SELECT operator, kind, number, toUInt64(sum(uses)) AS records, sum(money) AS cents, min(day) AS first_day, max(day) AS last_day
FROM (
    SELECT seller AS operator, local.1 AS kind, local.2 AS number, toUInt64(abs(tickets)) AS uses, gross_cents AS money, toDate(sold_on) AS day
    FROM husst_sales
    ARRAY JOIN [('product', local_product, startsWith(product, 'sorte ')),
        ('price_level', local_price_level, mapped_price_level = '' AND price_level != '' AND product != '-')] AS local
    WHERE local.3
    UNION ALL
    SELECT operator, local_kind, local_number, toUInt64(max(local_uses)), toInt64(0), toDate(min(time))
    FROM husst_records
    ARRAY JOIN unmapped_kinds AS local_kind, unmapped_numbers AS local_number, unmapped_counts AS local_uses
    WHERE kind = 'shift' AND if(local_kind = 'line',
        local_number NOT IN (
            SELECT arrayJoin(arrayPushFront(aliases, line)) FROM (
                SELECT * FROM line_rows WHERE import_id IN (SELECT import_id FROM standing_imports) ORDER BY key DESC, version DESC LIMIT 1 BY key
            ) WHERE NOT removed),
        local_number NOT IN (SELECT arrayJoin([stop, toString(eva)]) FROM stop_sources WHERE eva != 0 OR NOT startsWith(stop, 'de:')))
    GROUP BY operator, shift, terminal, local_kind, local_number
)
GROUP BY operator, kind, number;
