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
    identity = c.ticket_hash OR is_uic AND length(other_hashes) = 1 AND number IS NOT NULL AS whole,
    multiIf(
        c.product != '' AND c.product != i.product
            AND NOT (number IS NULL AND splitByChar(':', c.product)[2] = splitByChar(':', i.product)[2]), 'product',
        NOT i.subscription AND ifNull(toInt64(ends) - toInt64(i.valid_until) > 86400 OR toInt64(i.valid_from) - toInt64(starts) > 86400, false), 'validity',
        NOT i.subscription AND ifNull(price_cents > i.cents, false) AND i.cents > 0, 'price',
        '') AS difference,
    compared AS (
        SELECT claim, any(c.ticket_hash) AS hash, any(c.seller) AS org, any(c.product) AS sold_as, any(starts) AS start, any(number) AS card_number,
            max(found) AS issued, max(same_period) AS matched,
            minIf(difference, same_period AND whole AND NOT refused) AS differs,
            max(found AND toInt64(i.time) >= toInt64(first_time) - {check_duration:Int64} AND toInt64(i.time) <= toInt64(last_time) + {purchase_window:Int64}
                AND (bought IS NULL OR NOT same_period)) AS sold_late,
            minIf((i.time, i.event_id), same_period AND whole) AS issuance
        FROM (SELECT *, arrayJoin(arrayPushFront(other_hashes, ticket_hash)) AS identity FROM month_claims) AS c
        LEFT JOIN month_issuances AS i ON i.ticket_hash = c.identity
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
FROM compared AS c
LEFT JOIN feeds AS f ON f.org = c.org
LEFT JOIN totals AS t ON t.seller = c.org
SETTINGS query_plan_join_swap_table = 'false'
