SELECT operator, line, day_type, from_minute, until_minute, boardings, checked
FROM boardings
WHERE month = {month:String}
ORDER BY operator, line, day_type, from_minute
