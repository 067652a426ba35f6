-- The stops that two sources place more than 10 km apart. A quay is also compared with its area and
-- its stop. A position in a table of the user's own settles the matter.
CREATE OR REPLACE VIEW stop_conflicts AS
WITH placed AS (
    SELECT stop, toString(source) AS source, assumeNotNull(s.lat) AS north, assumeNotNull(s.lon) AS east,
        if(startsWith(stop, 'de:'), arrayStringConcat(arraySlice(splitByChar(':', stop), 1, 3), ':'), stop) AS whole_stop
    FROM stop_sources AS s
    WHERE s.lat IS NOT NULL AND s.lon IS NOT NULL
)
SELECT stop, source, other_source, lat, lon, other_lat, other_lon, km
FROM (
    SELECT stops[a] AS stop, sources[a] AS source, sources[b] AS other_source, stops[b] AS other_stop,
        lats[a] AS lat, lons[a] AS lon, lats[b] AS other_lat, lons[b] AS other_lon,
        round(greatCircleDistance(lon, lat, other_lon, other_lat) / 1000, 1) AS km, settled
    FROM (
        SELECT groupArray(stop) AS stops, groupArray(source) AS sources, groupArray(north) AS lats, groupArray(east) AS lons,
            groupArrayIf(stop, source = 'own') AS settled
        FROM placed
        GROUP BY whole_stop
        HAVING min(source) != max(source) AND greatCircleDistance(min(east), min(north), max(east), max(north)) > 9000
    )
    ARRAY JOIN arrayEnumerate(stops) AS a
    ARRAY JOIN arrayEnumerate(stops) AS b
)
WHERE source != other_source AND km > 10 AND NOT has(settled, stop)
    AND (startsWith(stop || ':', other_stop || ':') OR startsWith(other_stop, stop || ':'))
ORDER BY stop, km DESC, source, other_source
LIMIT 1 BY stop;
