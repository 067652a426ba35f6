-- At least as many rows as a replay will read in each minute.
SELECT toInt64(toUnixTimestamp(toStartOfMinute(time))) AS start, count() AS rows
FROM {table:Identifier}
WHERE time >= {from:DateTime64(3)} AND time < {to:DateTime64(3)}
    AND toUInt32(bitShiftRight(version, 32)) < {below:UInt64}
    AND ({reason:String} = '' OR has(reasons, {reason:String}) OR has(notes, {reason:String}))
GROUP BY start
ORDER BY start
