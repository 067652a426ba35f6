SELECT stream, position, reject_id, source, partition, size
FROM reject_rows FINAL
WHERE resolved = 0 AND stream >= {stream:UInt64}
    AND (stream, position, reject_id) > ({stream:UInt64}, {position:UInt64}, {id:UUID})
ORDER BY stream, position, reject_id
LIMIT 2000
