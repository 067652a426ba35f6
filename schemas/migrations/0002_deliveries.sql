-- What was delivered, and the personal data that is kept apart.
--
-- stream:   a hash that names one Kafka partition, or one file with its content.
-- position: the offset, line or record number within it.

-- The keys of all hashes and ciphertexts, wrapped by the secret. A claim names the row that counts.
CREATE TABLE IF NOT EXISTS vault_keys (
    generation UInt32,
    fingerprint String,
    wrapped String
)
ENGINE = ReplacingMergeTree
ORDER BY (generation, fingerprint);

-- Sorted like control_rows, so that a replay reads both by time.
CREATE TABLE IF NOT EXISTS payload_rows (
    event_id UUID CODEC(NONE),
    time DateTime64(3, 'Europe/Berlin'),
    sealed String CODEC(NONE),
    expires_at DateTime('Europe/Berlin')
)
ENGINE = ReplacingMergeTree
PARTITION BY toDate(expires_at)
ORDER BY (time, event_id)
TTL expires_at
SETTINGS ttl_only_drop_parts = 1;

-- A reject that could be read later is resolved: it has another outcome and names its event.
CREATE TABLE IF NOT EXISTS reject_rows (
    stream UInt64,
    position UInt64,
    reject_id UUID,
    source LowCardinality(String),
    partition UInt32,
    code LowCardinality(String),
    reason String,
    size UInt32,
    stored_at DateTime('Europe/Berlin'),
    outcome Enum8('stored' = 1, 'duplicate' = 2, 'rejected' = 3),
    event_id UUID,
    resolved UInt8
)
ENGINE = ReplacingMergeTree(resolved)
ORDER BY (stream, position, reject_id);

CREATE TABLE IF NOT EXISTS reject_payload_rows (
    stream UInt64,
    position UInt64,
    reject_id UUID,
    sealed String CODEC(NONE),
    expires_at DateTime('Europe/Berlin')
)
ENGINE = ReplacingMergeTree
PARTITION BY toDate(expires_at)
ORDER BY (stream, position, reject_id)
TTL expires_at
SETTINGS ttl_only_drop_parts = 1;

-- A receipt says that all of a stream from first to before next was read, and names what it
-- held: the id of an event or of a reject for each position. A position has the same outcome
-- however often it is delivered, so receipts may overlap. lost counts offsets that Kafka had
-- deleted and that an operator chose to skip.
CREATE TABLE IF NOT EXISTS receipt_rows (
    stream UInt64,
    first UInt64,
    next UInt64,
    source LowCardinality(String),
    partition UInt32,
    stored UInt32,
    duplicate UInt32,
    rejected UInt32,
    lost UInt64,
    positions Array(UInt64) CODEC(Delta, LZ4),
    outcomes Array(Enum8('stored' = 1, 'duplicate' = 2, 'rejected' = 3)),
    ids Array(UUID) CODEC(NONE),
    write_id UInt64,
    written_at DateTime('Europe/Berlin')
)
ENGINE = ReplacingMergeTree
ORDER BY (stream, first, next, write_id)
SETTINGS index_granularity = 1024, index_granularity_bytes = 4194304;

CREATE OR REPLACE VIEW rejects AS
SELECT source, partition, position, code, reason, size, stored_at, reject_id
FROM reject_rows FINAL
WHERE resolved = 0;

-- covered is where the receipts before this one end.
CREATE OR REPLACE VIEW receipt_spans AS
SELECT stream, source, partition, first, next, write_id, stored, duplicate, rejected, lost, written_at,
    max(next) OVER (PARTITION BY stream ORDER BY first, next DESC, write_id ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS covered
FROM receipt_rows;

-- The totals of each stream, counting each position once. It reads the receipts' counters, and
-- their lists only where one overlaps another in part. `ingest reconcile` checks the lists
-- against the stored rows.
CREATE OR REPLACE VIEW deliveries AS
SELECT stream, max(name) AS source, max(number) AS partition,
    toUInt64(sum(new + again + bad)) AS received,
    toUInt64(sum(new)) AS stored, toUInt64(sum(again)) AS duplicate, toUInt64(greatest(sum(bad), 0)) AS rejected,
    max(at) AS last_received_at
FROM (
    SELECT stream, source AS name, partition AS number, written_at AS at,
        toInt64(if(covered <= first, stored, 0)) AS new,
        toInt64(if(covered <= first, duplicate, 0)) AS again,
        toInt64(if(covered <= first, rejected, 0)) AS bad
    FROM receipt_spans
    UNION ALL
    SELECT r.stream, r.source, r.partition, r.written_at,
        toInt64(arrayCount((p, o) -> p >= s.covered AND o = 'stored', r.positions, r.outcomes)),
        toInt64(arrayCount((p, o) -> p >= s.covered AND o = 'duplicate', r.positions, r.outcomes)),
        toInt64(arrayCount((p, o) -> p >= s.covered AND o = 'rejected', r.positions, r.outcomes))
    FROM (
        SELECT * FROM receipt_rows
        WHERE (stream, first, next, write_id) IN (SELECT stream, first, next, write_id FROM receipt_spans WHERE covered > first AND covered < next)
        LIMIT 1 BY stream, first, next, write_id
    ) AS r
    INNER JOIN (SELECT * FROM receipt_spans WHERE covered > first AND covered < next) AS s
        ON s.stream = r.stream AND s.first = r.first AND s.next = r.next AND s.write_id = r.write_id
    UNION ALL
    SELECT stream, source, partition, stored_at, toInt64(outcome = 'stored'), toInt64(outcome = 'duplicate'), toInt64(-1)
    FROM reject_rows FINAL
    WHERE resolved = 1
)
GROUP BY stream;
