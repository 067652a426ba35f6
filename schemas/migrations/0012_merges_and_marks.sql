-- Merging costs more than inserting, so parts should be merged seldom and many at once. A least
-- number of parts counted a month's large part as one of them, and rewrote it again and again.
-- The base asks for parts of a like size.
ALTER TABLE control_rows MODIFY SETTING min_parts_to_merge_at_once = 0, merge_selector_base = 20;

ALTER TABLE payload_rows MODIFY SETTING min_parts_to_merge_at_once = 0, merge_selector_base = 20;

ALTER TABLE receipt_rows MODIFY SETTING min_parts_to_merge_at_once = 0, merge_selector_base = 20;

-- How far each stream's receipts reach. It is written after them and kept apart, so that
-- receipts which are gone can be told from receipts that were never written.
CREATE TABLE IF NOT EXISTS receipt_marks (
    stream UInt64,
    source SimpleAggregateFunction(max, String),
    partition SimpleAggregateFunction(max, UInt32),
    first SimpleAggregateFunction(min, UInt64),
    next SimpleAggregateFunction(max, UInt64)
)
ENGINE = AggregatingMergeTree
ORDER BY stream;

INSERT INTO receipt_marks
SELECT stream, max(source), max(partition), min(first), max(next) FROM receipt_rows GROUP BY stream;
