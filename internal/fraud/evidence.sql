-- The times bound the search by the sorting key of the controls.
WITH kept AS (
    SELECT arrayJoin(arrayZip(evidence_times, evidence)) AS event FROM all_findings WHERE id = {id:String}
)
SELECT * FROM (
    SELECT event_id, toString(type) AS type, time, ticket, toString(product) AS product, operator, seller, terminal, stop,
        toString(line) AS line, coalesce(lat, stop_lat) AS lat, coalesce(lon, stop_lon) AS lon, counter, accepted,
        toString(signature) AS signature, toString(verdict) AS verdict, CAST(reasons, 'Array(String)') AS reasons
    FROM control_rows FINAL
    WHERE (time, event_id) IN (SELECT event.1, event.2 FROM kept)
    UNION ALL
    SELECT event_id, 'issuance', time, ticket, product, 0, seller, '', '', '', NULL, NULL, NULL, NULL, '', '', []
    FROM issuance_rows FINAL
    WHERE {sales:Bool} AND (time, event_id) IN (SELECT event.1, event.2 FROM kept)
    UNION ALL
    SELECT event_id, 'return', time, ticket, '', 0, 0, '', '', '', NULL, NULL, NULL, NULL, '', '', []
    FROM return_rows FINAL
    WHERE {sales:Bool} AND (time, event_id) IN (SELECT event.1, event.2 FROM kept)
)
ORDER BY time, event_id
