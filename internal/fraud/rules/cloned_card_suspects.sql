-- Cards whose counter does not rise with time. Time and counter are packed into one number.
SELECT ticket_hash
FROM recent_controls
WHERE counter > 0
GROUP BY ticket_hash
HAVING max(day) >= {month:Date} AND arrayExists(step -> step <= 0, arrayPopFront(arrayDifference(
    arrayMap(packed -> toInt32(packed % 65536), arraySort(groupArray(toUnixTimestamp64Milli(time) * 65536 + assumeNotNull(counter)))))))
