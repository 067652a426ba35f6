-- The screen. It clears most tickets of most rules, so that only the others' controls are fetched.
-- It decides nothing: a test holds that the rules find the same on all tickets. It also says how a
-- ticket that no issuance matches stands with its seller's reports.
-- digest covers all that the rules read of a ticket, so they run only when a suspect has changed.
WITH
    tickets AS (SELECT * FROM month_tickets WHERE ticket_hash BETWEEN {low:UInt64} AND {high:UInt64}),
    named AS (SELECT *, arrayJoin(arrayPushFront(other_hashes, ticket_hash)) AS identity FROM tickets),
    sales AS (
        SELECT ticket_hash AS identity, true AS found, is_placeholder, time AS sold, valid_from, valid_until, cityHash64(product) AS sold_product, cents,
            cityHash64(event_id, product, seller, valid_until, cents, subscription, is_placeholder) AS sale_digest
        FROM month_sales WHERE ticket_hash IN (SELECT identity FROM named)
    ),
    voids AS (
        SELECT ticket_hash AS identity, max(is_block) AS listed, max(NOT is_block) AS returned, sum(cityHash64(cause, void_from, least(void_until, month_end))) AS void_digest
        FROM (
            SELECT ticket_hash, void_from, void_until, true AS is_block, toUInt64(0) AS cause FROM month_blocks
            UNION ALL
            SELECT ticket_hash, void_from, void_until, false, cityHash64(event_id, ifNull(toUInt32(issuance_start), 0)) FROM month_returns
        )
        GROUP BY ticket_hash
    ),
    -- What its issuances, and then its blocks, returns and odd controls, say of a ticket.
    by_sales AS (
        SELECT ticket_hash, max(found) AS issued,
            max(found AND (is_placeholder OR valid_from <= ifNull(ends, last_time) AND ifNull(starts + night_seconds, first_time) <= valid_until)) AS matched,
            arrayFilter((rule, met) -> met, ['conflicting_ticket', 'issued_after_control'], [
                max(found AND NOT is_placeholder AND (valid_from <= last_time AND first_time <= valid_until
                    OR ifNull(valid_from = starts OR seconds_between(greatest(valid_from, starts), least(valid_until, ends)) > {period_tolerance:Int64}, false))
                    AND (cityHash64(product) != sold_product OR ifNull(price_cents > cents AND cents > 0, false)
                    OR ifNull(greatest(seconds_between(valid_until, ends), seconds_between(starts, valid_from)) > {period_tolerance:Int64}, false))),
                max(found AND NOT is_placeholder AND seconds_between(sold, first_time) <= {check_duration:Int64}
                    AND seconds_between(last_time, valid_from) <= {prompt_purchase:Int64})]) AS of_sales,
            sumIf(sale_digest, NOT is_placeholder) AS sales_digest
        FROM named LEFT JOIN sales USING identity
        GROUP BY ticket_hash
    ),
    others AS (
        SELECT ticket_hash, groupUniqArrayArray(names) AS of_others, sum(part) AS others_digest FROM (
            SELECT ticket_hash, arrayConcat(if(listed, ['used_after_block', 'blocked_accepted'], []), if(returned, ['used_after_return'], [])) AS names, void_digest AS part
            FROM named JOIN voids USING identity
            UNION ALL
            SELECT ticket_hash, arrayFilter((rule, met) -> met, ['forged', 'revoked_key', 'specimen', 'motics_copy'], [
                signature = 'invalid' OR has(reasons, 'untrusted_key'), signature = 'revoked_key', check_production = 'failed',
                hasAny(reasons, ['container_missing', 'device_mismatch', 'stale_device_time']) OR ifNull(abs(stamp_age) > {device_max_age:Int64}, false)]) AS names,
                intHash64(write_id + toUInt64(toUnixTimestamp64Milli(time)))
            FROM screened_controls WHERE (is_odd OR {device_max_age:Int64} < 300) AND notEmpty(names)
            UNION ALL
            SELECT ticket_hash, ['issued_after_control'], toUInt64(0) FROM tickets AS t
            JOIN (SELECT passenger, min(time) AS first_failure, max(time) AS last_failure FROM failed_checks GROUP BY passenger) AS f USING passenger
            WHERE seconds_between(first_failure, bought) >= 0 AND (terms_vary OR seconds_between(last_failure, bought) <= {purchase_window:Int64})
        )
        GROUP BY ticket_hash
    ),
    before AS (
        SELECT ticket_hash, digest AS digest_before, last_time AS last_before, highest_counter AS counter_before, terms AS terms_before,
            terms_vary AS varied_before, ends AS end_before
        FROM fraud_tickets WHERE day = month_before AND ticket_hash IN (SELECT ticket_hash FROM tickets)
    ),
    multiIf(
        issued, 'issued',
        seller = 0 OR controls = 0, 'uncovered',
        NOT has_feed AND NOT has_totals, 'silent',
        has(totalled_products, toString(product)), 'totals',
        has_feed AND ifNull(if(starts IS NULL, number_of(ticket) >= lowest_number,
            starts >= feed_start AND least(toStartOfMonth(starts), month_after) <= last_month), false), 'missing',
        NOT reaches_month, 'stopped',
        has_totals, 'totals',
        'uncovered') AS how_reported,
    arraySort(arrayDistinct(arrayConcat(of_sales, of_others, arrayFilter((rule, met) -> met,
        ['never_issued', 'impossible_travel', 'cloned_card', 'conflicting_ticket', 'motics_copy', 'issued_after_control', 'counter_anomaly'], [
        how_reported = 'missing',
        -- No two places in Germany are 1,000 km apart.
        jumps OR reach_km(seconds_between(last_before, first_time)) < 1000,
        counter_stalls OR lowest_counter > 0 AND lowest_counter <= counter_before,
        terms_vary OR terms != 0 AND terms_before != 0 AND (terms != terms_before OR varied_before)
            AND ifNull(seconds_between(starts, end_before) > {period_tolerance:Int64} OR starts < month_start, true),
        lost_container,
        ifNull(seconds_between(bought, first_time) <= {check_duration:Int64}, false),
        issuing_action IN reused_actions])))) AS suspected
SELECT {month:Date} AS day, ticket_hash, other_hashes, how_reported AS standing, matched, if(unscreened, {rules:Array(String)}, suspected) AS rules,
    if(empty(rules), 0, toUInt64(t.digest) + toUInt64(digest_before) + sales_digest + others_digest) AS digest
FROM (
    SELECT * FROM (
        SELECT * FROM (SELECT * FROM tickets JOIN by_sales USING ticket_hash) AS a LEFT JOIN before USING ticket_hash
    ) AS b
    FULL JOIN others USING ticket_hash
) AS t
LEFT JOIN (SELECT * EXCEPT (day) FROM month_reports) AS r ON r.org = t.seller
WHERE notEmpty(rules) OR NOT matched
