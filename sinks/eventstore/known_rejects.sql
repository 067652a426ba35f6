SELECT stream, position, reject_id, source, partition, code, reason, size, stored_at, resolved
FROM reject_rows FINAL
WHERE stream IN {streams:Array(UInt64)}
    AND position BETWEEN arrayMin({firsts:Array(UInt64)}) AND arrayMax({lasts:Array(UInt64)})
    AND position >= {firsts:Array(UInt64)}[indexOf({streams:Array(UInt64)}, stream)]
    AND position <= {lasts:Array(UInt64)}[indexOf({streams:Array(UInt64)}, stream)]
