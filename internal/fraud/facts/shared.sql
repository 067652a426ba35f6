-- Names that every query of the facts and the rules may use.
    toDateTime({month:Date}, 'Europe/Berlin') AS month_start;
    toDateTime(addMonths({month:Date}, 1), 'Europe/Berlin') AS month_end;
    -- Its longest-lived tickets aside, a month is compared with the one before it and after it.
    addMonths(month_start, -1) AS context_start;
    addMonths(month_end, 1) AS context_end;
    (t -> toDateTime(least(greatest(toInt64(t), 0), 4200000000), 'Europe/Berlin')) AS to_seconds;
    (h -> h BETWEEN {low:UInt64} AND {high:UInt64}) AS in_share;
    (t -> formatDateTime(t, '%F %R', 'Europe/Berlin')) AS to_minute;
    (p -> toUInt32OrZero(splitByChar(':', toString(p))[1])) AS pv_of;
    (p -> match(p, ':999[5-9]$')) AS is_deutschlandticket;
    ((o, t) -> concat(toString(o), '/', t)) AS terminal_name;
    ((o, t) -> concat('terminal:', toString(o), '/', t)) AS terminal_witness;
    (h -> concat('stop:', toString(h))) AS stop_witness;
    ((i, k) -> if(length(k) = 16, concat('vdv:', k), concat('uic:', toString(i), ':', replaceRegexpOne(k, '^0+(\\d+)$', '\\1')))) AS key_name;
    ((s, n) -> bitShiftLeft(toUInt64(s), 32) + n) AS sam_action;
    ((a, b) -> greatCircleDistance(a.1, a.2, b.1, b.2) / 1000) AS km_between;
    (s -> {place_tolerance_km:Float64} + {top_speed:Float64} * (abs(s) + {clock_tolerance:Int64}) / 3600) AS reach_km;
    -- A card's record cannot tell the two 02:30 of the autumn night apart.
    (t -> if(toHour(t) = 2 AND (toHour(t - INTERVAL 1 HOUR) = 2 OR toHour(t + INTERVAL 1 HOUR) = 2), 3600, 0)) AS ambiguous_seconds;
    -- A refused record of a barcode may have failed its signature, so only rules that explain a refusal use it.
    placed_controls AS (
        SELECT *, lat = 0 AS by_stop, if(by_stop, stop_lon, lon) AS x, if(by_stop, stop_lat, lat) AS y, (toFloat64(x), toFloat64(y)) AS place,
            if(stop_lat = 0, place, (toFloat64(stop_lon), toFloat64(stop_lat))) AS stop_place
        FROM ticket_controls
        WHERE claim != 0 AND NOT refused AND y != 0
    );
    month_controls AS (SELECT * FROM ticket_controls WHERE day >= {month:Date} AND day < toDate(month_end));
    month_claims AS (SELECT * FROM fraud_claims WHERE day = {month:Date});
    month_standings AS (SELECT * FROM fraud_standings WHERE day = {month:Date});
    -- Passes for the whole month. Those from before a feed began are in no report, and not hidden.
    month_passes AS (
        SELECT * FROM month_claims
        WHERE NOT refused AND seller != 0 AND product != ''
            AND if(starts IS NULL OR ends IS NULL, is_deutschlandticket(product),
                starts < month_start + INTERVAL 1 DAY AND ends >= month_end - INTERVAL 1 DAY
                AND (is_deutschlandticket(product) OR starts >= month_start - INTERVAL 1 DAY))
            AND claim NOT IN (SELECT claim FROM month_standings WHERE standing = 'uncovered')
    );
    month_suspects AS (SELECT * FROM fraud_suspects WHERE day = {month:Date} AND rule = {rule:String});
    month_terminals AS (SELECT * FROM fraud_terminal_days WHERE day >= {month:Date} AND day < toDate(month_end));
    month_jumps AS (SELECT * FROM fraud_jumps WHERE day >= {month:Date} AND day < toDate(month_end));
    month_issuances AS (
        SELECT * FROM fraud_issuances
        WHERE day IN {issuance_months:Array(Date)} AND valid_from < context_end AND valid_until >= month_start
    );
    recent_sales AS (
        SELECT *, sam_action(sam, sam_sequence) AS action FROM fraud_issuances
        WHERE day IN {issuance_months:Array(Date)} AND time >= context_start AND time < month_end AND sam != 0 AND sam_sequence != 0
    );
    recent_controls AS (SELECT * FROM ticket_controls WHERE day >= toDate(context_start) AND day < toDate(month_end));
    month_totals AS (SELECT * FROM sales_totals WHERE first_day >= {month:Date} AND first_day < toDate(month_end));
    flagged_controls AS (SELECT * FROM fraud_flagged_controls WHERE day >= {month:Date} AND day < toDate(month_end));
    suspect_controls AS (SELECT * FROM fraud_suspect_controls WHERE day = {month:Date});
    -- The controls that the running rule asked for, each with the reason why.
    accused_controls AS (
        SELECT c.*, s.cause AS cause, s.cause_id AS cause_id, s.cause_time AS cause_time
        FROM suspect_controls AS c
        JOIN month_suspects AS s ON s.claim = c.claim
        WHERE c.time >= greatest(s.since, month_start) AND (toUInt32(s.until) = 0 OR c.time < s.until)
    );
