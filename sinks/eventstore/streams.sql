-- A gap is a range between two receipts that none covers.
SELECT stream, argMax(source, written_at) AS name, max(partition) AS number,
    min(first) AS first_position, max(next) AS next_position,
    toUInt64(sumIf(first - covered, covered > 0 AND first > covered)) AS gap,
    sumIf(lost, covered <= first) AS skipped,
    sum(stored + duplicate + rejected) AS listed
FROM receipt_spans
WHERE written_at >= {since:DateTime}
GROUP BY stream
ORDER BY name, number, min(written_at), stream
