-- A terminal that scans faster than a hand, repeats itself, picks its tickets or has a wrong clock.
-- facts/terminal_days.sql sums up its days, and facts/wrong_dates.sql stands in for this in a month with an absurd date.
WITH
    mixes AS (
        SELECT operator, terminal, min(first_line) AS main_line, mapFromArrays(groupArray(pv), groupArray(seen)) AS by_pv, sum(seen) AS size,
            -- PV 0 is the Deutschlandticket, and the highest number all other tickets together.
            mapUpdate(by_pv, map(toUInt32(4294967295), toUInt64(size - by_pv[0]))) AS counts
        FROM (
            SELECT operator, terminal, pv, sum(n) AS seen, min(line_hash) AS first_line
            FROM month_terminals ARRAY JOIN mapKeys(mix) AS pv, mapValues(mix) AS n GROUP BY operator, terminal, pv
        )
        GROUP BY operator, terminal HAVING size >= {mix_controls:UInt32} / 4
    ),
    -- Neighbours are the terminals of the same line, else of the same operator, else all.
    circles AS (SELECT *, closeness, circle FROM mixes ARRAY JOIN [1, 2, 3] AS closeness, [terminal_name(operator, toString(main_line)), toString(operator), ''] AS circle),
    usual AS (
        SELECT closeness, circle, count() AS members, sum(size) AS circle_size, groupArray(counts) AS all_counts, groupArray(size) AS sizes,
            groupUniqArrayArray(mapKeys(counts)) AS pvs,
            mapFromArrays(pvs, arrayMap(pv -> arrayReduce('quantileExactLow', arrayMap((c, n) -> c[pv] / n, all_counts, sizes)), pvs)) AS shares
        FROM circles GROUP BY closeness, circle
        HAVING members >= 3 OR closeness > 1 AND members = 2
    ),
    compared AS (
        SELECT operator, terminal, closeness, size, members, circle_size - size AS others,
            arrayReverseSort(pv -> (counts[pv] / size - shares[pv], -toInt64(pv)), mapKeys(counts))[1] AS favoured,
            counts[favoured] / size AS share, shares[favoured] AS usual_share
        FROM circles JOIN (SELECT closeness, circle, members, circle_size, shares FROM usual) AS u USING (closeness, circle)
        ORDER BY closeness
        LIMIT 1 BY operator, terminal
    ),
    -- Sorting a terminal's sequences finds the few that repeat far faster than grouping them.
    replayed AS (
        SELECT operator, terminal, arrayJoin(arrayFilter((d, own) -> hasAny(own, repeated), days, daily)) AS day
        FROM (
            SELECT operator, terminal, groupArray(day) AS days, groupArray(sequences) AS daily, arraySort(arrayFlatten(daily)) AS sorted,
                arrayCompact(arrayFilter((a, b) -> a = b, sorted, arrayShiftLeft(sorted, {replay_rounds:UInt32} - 1))) AS repeated
            FROM month_terminals WHERE notEmpty(sequences) GROUP BY operator, terminal
            HAVING length(repeated) >= {replay_tickets:UInt32} - 2
        )
    ),
    -- Most phones' stamps differ from its time by one amount. A single stamp says so only if it is from the future, since an old one may be a screenshot.
    wrong_clocks AS (
        SELECT operator, terminal, groupArray(day) AS days, groupArrayArray(stamp_errors) AS errors, arrayReduce('quantileExact', errors) AS error,
            arrayCount(e -> abs(e - error) <= {clock_tolerance:Int64}, errors) AS alike
        FROM month_terminals WHERE notEmpty(stamp_errors) AND 2 * agreeing_stamps < stamps
        GROUP BY operator, terminal
        HAVING 2 * alike > length(errors) AND (alike >= 2 OR error < 0)
    ),
    odd_days AS (
        SELECT 'too_fast' AS kind, operator, terminal, day, burst_start AS since, burst_end AS until,
            map('tickets', toString({burst_tickets:UInt32}), 'seconds', toString({burst_seconds:UInt32})) AS facts
        FROM month_terminals WHERE bursts > 0
        UNION ALL
        SELECT 'replay', operator, terminal, day, month_start, month_end, map('tickets', toString(repeated_tickets)) FROM month_terminals
        WHERE repeated_tickets >= {replay_tickets:UInt32} AND 2 * repeated_controls >= controls
        UNION ALL
        SELECT 'replay', operator, terminal, day, month_start, month_end, map('tickets', '') FROM replayed
        UNION ALL
        SELECT 'product_mix', operator, terminal, {month:Date} + arrayJoin(range(31)), month_start, month_end,
            map('product_group', transform(favoured, [0, 4294967295], ['Deutschlandticket', '≠ Deutschlandticket'], concat('PV ', toString(favoured))),
                'percent', toString(round(100 * share)), 'usual_percent', toString(round(100 * usual_share)), 'compared_with', ['line', 'operator', 'all'][closeness])
        FROM compared
        WHERE size >= {mix_controls:UInt32} AND share - usual_share >= {mix_difference:Float64} AND (members > 2 OR share = 1)
            -- Selective scanning halves the other tickets' share, or multiplies the odds of the favoured ones.
            AND (2 * (1 - share) <= 1 - usual_share OR share * (1 - usual_share) >= {mix_odds:Float64} * usual_share * (1 - share))
            -- On the arcsine scale the standard error does not depend on the share.
            AND 2 * (asin(sqrt(share)) - asin(sqrt(usual_share))) >= {mix_standard_errors:Float64} * sqrt(1 / size + 1 / others)
        UNION ALL
        SELECT 'wrong_clock', operator, terminal, arrayJoin(days), month_start, month_end, map('clock_error_seconds', toString(error)) FROM wrong_clocks
    )
SELECT kind, terminal_name(operator, terminal) AS subject, kind AS scope, cite(event_id, time, operator, terminal, 0, product) AS event, facts,
    if(facts['compared_with'] = 'all', 'no_neighbours', '') AS doubt, subject AS doubted
FROM (SELECT day, operator, terminal, event_id, time, product FROM month_controls) AS c
JOIN odd_days USING (day, operator, terminal)
WHERE time BETWEEN since AND until
