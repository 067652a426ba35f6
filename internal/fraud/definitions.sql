toDateTime({month:Date}, 'Europe/Berlin') AS month_start;
toDateTime(addMonths({month:Date}, 1), 'Europe/Berlin') AS month_end;
addMonths({month:Date}, -1) AS month_before;
addMonths({month:Date}, 1) AS month_after;
-- A monthly ticket lasts until 03:00 of the next month's first day.
3 * 3600 AS night_seconds;
(t -> toDateTime(least(greatest(toInt64(t), 0), 4200000000), 'Europe/Berlin')) AS to_seconds;
(t -> ifNull(formatDateTime(t, '%F %T', 'Europe/Berlin'), '')) AS time_text;
(n -> ifNull(toString(n), '')) AS number_text;
((a, b) -> toInt64(b) - toInt64(a)) AS seconds_between;
-- A card's record cannot tell the two 02:30 of the autumn night apart.
(t -> if(toHour(t) = 2 AND (toHour(t - INTERVAL 1 HOUR) = 2 OR toHour(t + INTERVAL 1 HOUR) = 2), 3600, 0)) AS ambiguous_seconds;
(p -> toUInt32OrZero(splitByChar(':', toString(p))[1])) AS pv_of;
(p -> match(p, ':999[5-9]$')) AS is_deutschlandticket;
(t -> if(startsWith(t, 'vdv:'), toUInt32OrNull(splitByChar(':', t)[3]), NULL)) AS number_of;
-- An issuance counts for its seller, and for the KVP that its number names.
((t, s) -> arrayDistinct([s, if(startsWith(t, 'vdv:'), toUInt32OrZero(splitByChar(':', t)[2]), s)])) AS sellers_of;
((o, t) -> concat(toString(o), '/', t)) AS terminal_name;
-- Not replaceRegexpOne: ClickHouse 25.8 rewrites that to extract, and so loses an id without leading zeros.
((i, k) -> if(length(k) = 16, concat('vdv:', k), concat('uic:', toString(i), ':', if(match(k, '^0+\\d+$'), extract(k, '^0+(\\d+)$'), k)))) AS key_name;
((y, x) -> CAST((x, y), 'Tuple(lon Float64, lat Float64)')) AS place_at;
(p -> concat(toDecimalString(p.lat, 4), ' ', toDecimalString(p.lon, 4))) AS place_name;
((a, b) -> greatCircleDistance(a.lon, a.lat, b.lon, b.lat) / 1000) AS km_between;
-- How far a train gets in so many seconds by two terminals' clocks.
(s -> {top_speed_kmh:Float64} * (abs(s) + {clock_tolerance:Int64}) / 3600) AS reach_km;
-- An event as a case cites it.
((i, t, o, n, s, p) -> CAST((i, t, o, toString(n), s, toString(p)),
    'Tuple(id UUID, time DateTime64(3), operator UInt32, terminal String, seller UInt32, product String)')) AS cite;
toUUID('00000000-0000-0000-0000-000000000000') AS no_event;
false AS unscreened;

-- A scan packed into one number, which sorts several times faster than a tuple: 27 bits for the
-- millisecond of the day, and 37 of the ticket's hash. testdata/plain.sql has the plain twin.
((ms, h) -> bitShiftLeft(toUInt64(ms), 37) + bitShiftRight(h, 27)) AS scan_of;
(s -> toInt32(bitShiftRight(s, 37))) AS millis_of_scan;
(s -> bitAnd(s, 0x1FFFFFFFFF)) AS ticket_of_scan;

-- live.sql and live.go replace those from here on that they must, to judge the newest events by the same queries.
stored_sales AS (SELECT * FROM issuance_rows FINAL WHERE toStartOfMonth(valid_from) IN {days:Array(Date)});
known_controls AS (SELECT * FROM ticket_controls);
known_sales AS (SELECT * FROM fraud_issuances);
month_tickets AS (SELECT * FROM fraud_tickets WHERE day = {month:Date});
month_suspects AS (SELECT * FROM fraud_suspects WHERE day = {month:Date});
fetched_controls AS (SELECT * FROM fraud_suspect_controls WHERE day = {month:Date});
all_cases AS (SELECT * FROM fraud_cases);
month_evidence AS (
    SELECT * FROM fraud_ticket_evidence WHERE day = {month:Date}
    UNION ALL SELECT * FROM fraud_trip_evidence WHERE day = {month:Date}
    UNION ALL SELECT * FROM fraud_month_evidence WHERE day = {month:Date}
);

month_controls AS (SELECT * FROM known_controls WHERE day >= {month:Date} AND day < month_after);
month_sales AS (
    SELECT * FROM known_sales WHERE day <= month_after AND valid_until >= month_start
);
month_terminals AS (SELECT * FROM fraud_terminal_days WHERE day >= {month:Date} AND day < month_after);
month_stops AS (SELECT * FROM fraud_stop_days WHERE day >= {month:Date} AND day < month_after);
month_reports AS (SELECT * FROM fraud_reports WHERE day = {month:Date});
month_returns AS (SELECT * FROM fraud_returns WHERE day <= {month:Date} AND void_until > month_start);
month_blocks AS (SELECT * FROM fraud_blocks WHERE day <= {month:Date} AND void_until > month_start);
-- The tickets whose controls are summed up anew, and the sums that may stand.
screened_controls AS (SELECT * FROM month_controls WHERE ticket_hash BETWEEN {low:UInt64} AND {high:UInt64});
stored_tickets AS (
    SELECT * FROM fraud_tickets WHERE day = {month:Date} AND basis = {basis:UInt64} AND ticket_hash BETWEEN {low:UInt64} AND {high:UInt64}
);
-- Tickets fall into 16,384 buckets by their hash. One is touched if its controls no longer add up to its stored digests.
(h -> intDiv(h, 1125899906842624)) AS bucket_of;
((h, w) -> toInt64(intHash64(h + w))) AS digest_of;
touched AS (
    SELECT toUInt64(bucket) FROM (
        SELECT toUInt16(bucket_of(ticket_hash)) AS bucket, digest_of(ticket_hash, write_id) AS change FROM screened_controls WHERE is_evidence
        UNION ALL
        SELECT toUInt16(bucket_of(ticket_hash)), -digest FROM stored_tickets
    )
    GROUP BY bucket HAVING sum(change) != 0
);

-- Failed checks of a genuine barcode that names its holder.
failed_checks AS (
    SELECT * FROM known_controls
    WHERE is_odd AND day >= month_before AND day < month_after AND passenger != 0 AND is_evidence AND signature = 'valid'
        AND (verdict = 'invalid' OR accepted = false) AND NOT ifNull(issued_at > time, false)
);
-- A SAM's sequence numbers that the barcodes of several tickets show.
reused_actions AS (SELECT issuing_action FROM month_tickets WHERE issuing_action != 0 GROUP BY issuing_action HAVING count() > 1);
-- Passes for the whole month. Those from before their seller sent issuances are in no report, and not hidden.
month_passes AS (
    SELECT * FROM month_tickets
    WHERE controls > 0 AND seller != 0 AND product != ''
        AND if(starts IS NULL OR ends IS NULL, is_deutschlandticket(product),
            starts < month_start + INTERVAL 1 DAY AND ends >= month_end - INTERVAL 1 DAY
            AND (is_deutschlandticket(product) OR starts >= month_start - INTERVAL 1 DAY))
        AND ticket_hash NOT IN (SELECT ticket_hash FROM month_suspects WHERE standing = 'uncovered')
);
-- A town line has most of its stops close to their centre.
line_stops AS (
    SELECT operator, line, stops, arrayMap(s -> km_between(s, centre), stops) AS distances,
        arrayCount(km -> km <= {place_tolerance_km:Float64} / 2, distances) AS stops_in_town,
        stops_in_town >= greatest({town_stops:UInt32}, {town_share:Float64} * length(stops)) AS stays_in_town
    FROM (
        SELECT operator, line, groupArray(place_at(stop_lat, stop_lon)) AS stops, place_at(medianExact(stop_lat), medianExact(stop_lon)) AS centre
        FROM (SELECT DISTINCT operator, line, stop_lat, stop_lon FROM month_stops WHERE line != '')
        GROUP BY operator, line
    )
);

-- What a rule about tickets reads: those that facts/suspects.sql could not clear of it.
suspects AS (SELECT * FROM month_suspects WHERE has(rules, this_rule));
-- Their controls of the month and the one before.
suspect_controls AS (SELECT * FROM fetched_controls WHERE has(rules, this_rule));
-- Those of the month that are evidence about the ticket, and those that are amiss by themselves.
shown AS (SELECT * FROM fetched_controls WHERE has(rules, this_rule) AND is_evidence AND time >= month_start);
amiss AS (SELECT * FROM fetched_controls WHERE has(rules, this_rule) AND is_odd AND time >= month_start);
suspect_sales AS (
    SELECT ticket_hash AS identity, cite(event_id, time, 0, '', seller, product) AS sale, time AS sold, product AS sold_product,
        valid_from AS sold_from, valid_until AS sold_until, cents AS sold_cents, subscription
    FROM month_sales
    WHERE NOT is_placeholder AND ticket_hash IN (SELECT arrayJoin(arrayPushFront(other_hashes, ticket_hash)) FROM suspects)
);
-- A UIC barcode is blocked under any identity. The entitlements of a VDV barcode are blocked singly.
blocked_controls AS (
    SELECT c.*, void_from AS blocked_at
    FROM (SELECT *, arrayJoin(arrayPushFront(if(is_uic, other_hashes, []), ticket_hash)) AS identity FROM shown) AS c
    JOIN (SELECT ticket_hash AS identity, void_from, void_until FROM month_blocks) AS b USING identity
    WHERE void_from <= time AND time < void_until
);
