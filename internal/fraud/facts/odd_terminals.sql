-- The terminals that stand out in the month, with the time from which to cite their controls.
WITH
    mixes AS (
        SELECT operator, terminal, argMax(line_hash, (controls, day)) AS main_line, sumMap(mix) AS by_pv, arraySum(mapValues(by_pv)) AS size,
            -- PV 0 is the Deutschlandticket, and the highest number all other tickets together.
            mapUpdate(by_pv, map(toUInt32(4294967295), toUInt64(size - by_pv[0]))) AS counts,
            min(first_time) AS since, max(last_time) AS until
        FROM month_terminals GROUP BY operator, terminal HAVING size >= {mix_controls:UInt32} / 4
    ),
    -- Neighbours are the terminals of the same line, else of the same operator, else all.
    circles AS (
        SELECT *, circle.1 AS closeness, circle.2 AS name
        FROM mixes ARRAY JOIN [(1, terminal_name(operator, toString(main_line))), (2, toString(operator)), (3, '')] AS circle
    ),
    usual AS (
        SELECT closeness, name, count() AS members, sum(size) AS circle_size, groupArray((counts, size)) AS all_counts,
            arrayDistinct(arrayFlatten(groupArray(mapKeys(counts)))) AS pvs,
            mapFromArrays(pvs, arrayMap(pv -> arrayReduce('quantileExactLow', arrayMap(c -> c.1[pv] / c.2, all_counts)), pvs)) AS shares
        FROM circles GROUP BY closeness, name
        HAVING members >= 3 OR closeness > 1 AND members = 2
    ),
    compared AS (
        SELECT operator, terminal, since, until, size, members, circle_size - size AS others,
            arrayReverseSort(pv -> (counts[pv] / size - shares[pv], -toInt64(pv)), mapKeys(counts))[1] AS favoured,
            counts[favoured] / size AS share, shares[favoured] AS usual_share
        FROM circles JOIN (SELECT closeness, name, members, circle_size, shares FROM usual) AS u USING (closeness, name)
        ORDER BY closeness
        LIMIT 1 BY operator, terminal
    ),
    -- Sorting each terminal's sequences finds the few that repeat far faster than grouping them.
    repeaters AS (
        SELECT operator, terminal
        FROM (SELECT operator, terminal, arraySort(groupArrayArray(sequences)) AS sorted FROM month_terminals GROUP BY operator, terminal)
        WHERE arrayCount((a, b) -> a = b, sorted, arrayShiftLeft(sorted, {replay_rounds:UInt32} - 1)) >= {replay_tickets:UInt32} - 2
    ),
    replayed AS (
        SELECT operator, terminal, groupUniqArrayArray(seen_on) AS days
        FROM (
            SELECT operator, terminal, groupArray(day) AS seen_on
            FROM (SELECT * FROM month_terminals WHERE (operator, terminal) IN repeaters) ARRAY JOIN sequences AS sequence
            GROUP BY operator, terminal, sequence
            HAVING count() >= {replay_rounds:UInt32}
        )
        GROUP BY operator, terminal
        HAVING count() >= {replay_tickets:UInt32} - 2
    )
SELECT {month:Date} AS day, * FROM (
    SELECT 'too_fast' AS kind, operator, terminal, burst_start AS since, burst_end AS until, toUInt64(bursts + {burst_tickets:UInt32} - 1) AS events,
        [toString({burst_tickets:UInt32}), toString({burst_seconds:UInt32})] AS facts
    FROM month_terminals WHERE bursts > 0
    UNION ALL
    SELECT 'replay', operator, terminal, first_time, last_time, controls, []
    FROM month_terminals
    WHERE repeated_tickets >= {replay_tickets:UInt32} AND 2 * repeated_controls >= controls
        OR (operator, terminal, day) IN (SELECT operator, terminal, arrayJoin(days) FROM replayed)
    UNION ALL
    SELECT 'product_mix', operator, terminal, since, until, size,
        [transform(favoured, [0, 4294967295], ['Deutschlandticket', '≠ Deutschlandticket'], concat('PV ', toString(favoured))), toString(round(100 * share)), toString(round(100 * usual_share))]
    FROM compared
    WHERE size >= {mix_controls:UInt32} AND share - usual_share >= {mix_difference:Float64} AND (members > 2 OR share = 1)
        -- Selective scanning halves the other tickets' share, or leaves out two in three of them.
        AND (2 * (1 - share) <= 1 - usual_share OR share * (1 - usual_share) >= 3 * usual_share * (1 - share))
        -- Four standard errors, on the arcsine scale where they do not depend on the share.
        AND 2 * (asin(sqrt(share)) - asin(sqrt(usual_share))) >= 4 * sqrt(1 / size + 1 / others)
    UNION ALL
    SELECT 'wrong_clock', operator, terminal, first_time, last_time, controls, [] FROM month_terminals WHERE {absurd_month:Bool}
)
