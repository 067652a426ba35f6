-- The stops at which some operators checked, on each line. Without a listed position a stop lies
-- where its terminals were. Whole numbers keep that mean the same in every order.
SELECT operator, toString(line), stop_hash, ifNull(name, ''), toFloat64(place_lat), toFloat64(place_lon)
FROM (
    SELECT operator, line, stop_hash,
        if(max(stop_lat) != 0, toFloat64(max(stop_lat)), sum(toInt64(ifNull(lat, 0) * 1e6)) / 1e6 / greatest(1, countIf(lat != 0))) AS place_lat,
        if(max(stop_lat) != 0, toFloat64(max(stop_lon)), sum(toInt64(ifNull(lon, 0) * 1e6)) / 1e6 / greatest(1, countIf(lat != 0))) AS place_lon
    FROM ticket_controls
    WHERE day BETWEEN toDate({from:DateTime64(3)}, 'Europe/Berlin') AND {last_day:Date} AND operator IN {operators:Array(UInt32)} AND stop_hash != 0
    GROUP BY operator, line, stop_hash
) AS places
LEFT JOIN (
    SELECT toUInt32(cityHash64(stop)) AS stop_hash, toString(min(stop)) AS name
    FROM (
        SELECT DISTINCT stop FROM control_rows
        WHERE time >= {from:DateTime64(3)} AND toDate(time, 'Europe/Berlin') <= {last_day:Date} AND operator IN {operators:Array(UInt32)}
    )
    GROUP BY stop_hash
) AS names USING stop_hash
ORDER BY operator, line, stop_hash
