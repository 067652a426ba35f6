CREATE TABLE IF NOT EXISTS _migrations
(
    number     UInt32,
    name       String,
    applied_at DateTime('UTC') DEFAULT now()
)
ENGINE = ReplacingMergeTree
ORDER BY number
