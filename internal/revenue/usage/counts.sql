SELECT operator, line, day_type, from_minute, until_minute, boardings, checked, person_km, check_mode, length_ratio, transfer_factor, version
FROM boardings
WHERE month = {month:String}
ORDER BY operator, line, day_type, from_minute
