-- Gives each range without a receipt one that calls it lost. An empty span at either end of a
-- stream's marks makes the ranges there into gaps too.
INSERT INTO receipt_rows (stream, first, next, source, partition, lost, written_at)
SELECT stream, covered, start, name, number, start - covered, now()
FROM (
    SELECT stream, start, name, number,
        row_number() OVER earlier AS place,
        max(end) OVER earlier AS covered
    FROM (
        SELECT stream, first AS start, next AS end, toString(source) AS name, partition AS number FROM receipt_rows
        UNION ALL
        SELECT stream, edge, edge, name, number
        FROM (SELECT stream, [min(first), max(next)] AS edges, max(source) AS name, max(partition) AS number FROM receipt_marks GROUP BY stream)
        ARRAY JOIN edges AS edge
    )
    WINDOW earlier AS (PARTITION BY stream ORDER BY start, end ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
)
WHERE place > 1 AND start > covered
