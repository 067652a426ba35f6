-- The rows of a batch's events. The batch's ids and minutes come packed in two base64 strings
-- inside the statement: a list would take far longer to parse, and over HTTP a parameter may
-- have only 128 KiB. Eight bytes of an id are enough to pick the candidates.
FROM %[1]s
WHERE indexHint(toStartOfMinute(%[2]s) IN (
    SELECT toDateTime(reinterpretAsUInt32(substring(base64Decode('%[3]s'), number * 4 + 1, 4)), 'Europe/Berlin') FROM numbers(%[4]d)
))
AND reinterpretAsUInt64(event_id) IN (
    SELECT reinterpretAsUInt64(substring(base64Decode('%[5]s'), number * 8 + 1, 8)) FROM numbers(%[6]d)
)
