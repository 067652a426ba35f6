-- How each claim stands with its seller's reports. Any of its identities may be issued.
WITH
    -- A record without a validity is placed by its controls.
    ifNull(starts, first_time) AS period_start,
    ifNull(ends, last_time) AS period_end,
    i.ticket_hash != 0 AS found,
    -- Consecutive months share their first three hours, and sellers round a validity to days.
    found AND if(starts IS NULL OR ends IS NULL, i.valid_from <= period_end AND period_start <= i.valid_until,
        i.valid_from = starts OR toInt64(least(i.valid_until, ends)) - toInt64(greatest(i.valid_from, starts)) > 86400) AS same_period,
    -- Another identity may be that of an add-on, which has its own product and price.
    identity = c.ticket_hash OR is_twin AS whole,
    -- Numbers are much faster to join and compare than texts.
    (p -> CAST(toUInt32(cityHash64(p)), 'UInt32')) AS hash_of,
    multiIf(
        c.has_product AND c.product_hash != i.product_hash AND NOT (number IS NULL AND c.number_hash = i.number_hash), 1,
        NOT i.subscription AND ifNull(toInt64(ends) - toInt64(i.valid_until) > 86400 OR toInt64(i.valid_from) - toInt64(starts) > 86400, false), 2,
        NOT i.subscription AND ifNull(price_cents > i.cents, false) AND i.cents > 0, 3,
        0) AS difference,
    compared AS (
        SELECT claim, max(found) AS issued, max(same_period) AS matched,
            ['', 'product', 'validity', 'price'][1 + minIf(difference, same_period AND whole AND NOT refused)] AS differs,
            max(found AND toInt64(i.time) >= toInt64(first_time) - {check_duration:Int64} AND toInt64(i.time) <= toInt64(last_time) + {purchase_window:Int64}
                AND (bought IS NULL OR NOT same_period)) AS sold_late,
            minIf((i.time, i.event_id), same_period AND whole AND difference != 0) AS issuance
        FROM (
            SELECT *, arrayJoin(arrayPushFront(other_hashes, ticket_hash)) AS identity, is_uic AND length(other_hashes) = 1 AND number IS NOT NULL AS is_twin,
                product != '' AS has_product, hash_of(product) AS product_hash, hash_of(splitByChar(':', product)[2]) AS number_hash
            FROM month_claims
        ) AS c
        LEFT JOIN (SELECT *, hash_of(product) AS product_hash, hash_of(splitByChar(':', product)[2]) AS number_hash FROM month_issuances) AS i
            ON i.ticket_hash = c.identity
        GROUP BY claim
        HAVING NOT matched OR differs != '' OR sold_late
    ),
    feeds AS (
        SELECT org, true AS has_feed, min(first_start) AS feed_start, max(day) AS last_month, min(lowest_number) AS lowest,
            max(last_end) > month_start + INTERVAL 3 HOUR AS reaches_month
        FROM fraud_feeds GROUP BY org
    ),
    totals AS (SELECT seller, true AS has_totals, max(first_day) >= {month:Date} AS reaches_month FROM sales_totals GROUP BY seller)
SELECT {month:Date} AS day, claim, hash AS ticket_hash, differs, sold_late, matched, issuance.1 AS issuance_time, issuance.2 AS issuance_id,
    multiIf(
        issued, 'issued',
        c.org = 0, 'uncovered',
        NOT has_feed AND NOT has_totals, 'silent',
        (c.org, toString(sold_as)) IN (SELECT seller, product FROM sales_totals WHERE tickets > 0 AND first_day < toDate(month_end)
            AND first_day >= toDate(context_start)), 'totals',
        has_feed AND ifNull(if(start IS NULL, card_number >= lowest, start >= feed_start AND least(toStartOfMonth(start), toDate(month_end)) <= last_month), false), 'missing',
        NOT f.reaches_month AND NOT t.reaches_month, 'stopped',
        has_totals, 'totals',
        'uncovered') AS standing
FROM (
    SELECT claim, issued, matched, differs, sold_late, issuance, m.ticket_hash AS hash, m.seller AS org, m.product AS sold_as, m.starts AS start, m.number AS card_number
    FROM month_claims AS m JOIN compared USING claim
) AS c
LEFT JOIN feeds AS f ON f.org = c.org
LEFT JOIN totals AS t ON t.seller = c.org
SETTINGS query_plan_join_swap_table = 'false'
