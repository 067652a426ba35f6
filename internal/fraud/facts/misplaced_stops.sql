-- The stops that lie far from the town in which each of their lines otherwise stays. A wrong
-- coordinate explains that better than the few passengers who were checked there.
WITH
    line_stops AS (
        SELECT operator, line, groupUniqArray((stop_hash, (toFloat64(stop_lon), toFloat64(stop_lat)))) AS stops
        FROM fraud_stop_days
        WHERE day >= {month:Date} AND day < toDate(month_end) AND line != '' AND stop_lat != 0
        GROUP BY operator, line
    ),
    (arrayReduce('medianExact', stops.2.1), arrayReduce('medianExact', stops.2.2)) AS centre,
    arrayMap(s -> km_between(s.2, centre), stops) AS distances,
    arrayCount(km -> km <= {place_tolerance_km:Float64} / 2, distances) AS in_town
SELECT stop_witness(stop.1) AS witness
FROM (SELECT stops, distances, in_town >= 3 AND 4 * in_town >= 3 * length(stops) AS stays FROM line_stops)
ARRAY JOIN stops AS stop, distances AS km
GROUP BY stop.1
HAVING min(stays AND km > {place_tolerance_km:Float64})
