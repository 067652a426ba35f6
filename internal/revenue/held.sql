-- How much of the month's input the store holds, and how much was undone or revised.
WITH toDate32({start:DateTime}, 'Europe/Berlin') AS first_day, toDate32({end:DateTime}, 'Europe/Berlin') AS next_first_day
SELECT
    assumeNotNull((SELECT count() FROM issuance_rows FINAL WHERE valid_from < {end:DateTime} AND valid_until >= {start:DateTime})),
    assumeNotNull((SELECT count() FROM return_rows FINAL WHERE time >= {start:DateTime} AND time < {end:DateTime})),
    assumeNotNull((SELECT count() FROM postcode_places)),
    sumIf(events, kind = 'issuance'),
    sumIf(events, kind = 'return' AND day >= first_day),
    sumResampleIf(1, 32, 1)(events, toDayOfMonth(day), kind = 'control' AND day >= first_day)
FROM event_changes
WHERE day < next_first_day AND greatest(day, last_day) >= first_day
