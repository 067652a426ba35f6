SELECT stream, position, reject_id, source, partition, size, correction
FROM reject_rows FINAL
LEFT JOIN (SELECT stream, max(correction) AS correction FROM event_file_rows WHERE NOT undone GROUP BY stream) AS files USING stream
WHERE resolved = 0 AND stream >= {stream:UInt64}
    AND (stream, position, reject_id) > ({stream:UInt64}, {position:UInt64}, {id:UUID})
ORDER BY stream, position, reject_id
LIMIT 2000
