-- What erasure and retention leave behind.

-- The tombstones. hash is the keyed hash of one identity of an erased ticket.
CREATE TABLE IF NOT EXISTS erased_tickets (
    hash UInt64,
    erased_at DateTime('Europe/Berlin') DEFAULT now()
)
ENGINE = MergeTree
ORDER BY hash;

-- Controls that were erased or have expired, so that their receipts still add up. origin is
-- 0 for one that was never stored.
CREATE TABLE IF NOT EXISTS removed_events (
    event_id UUID CODEC(NONE),
    origin UInt64
)
ENGINE = ReplacingMergeTree(origin)
ORDER BY event_id;

-- An expired finding is written again only if it has evidence after last_time.
CREATE TABLE IF NOT EXISTS expired_findings (
    id String,
    last_time DateTime64(3, 'Europe/Berlin')
)
ENGINE = ReplacingMergeTree(last_time)
ORDER BY id;
