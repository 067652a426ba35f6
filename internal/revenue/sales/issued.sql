-- The issuances that bear on the month. valid_until may reach to 03:00 of the day after.
WITH
    monthly_price_cents IS NOT NULL AS is_subscription,
    greatest(valid_from, valid_until - INTERVAL 10801 SECOND) AS last_moment,
    -- A ticket's months run from its first day: 15 October to 14 November is one.
    1 + age('month', valid_from, last_moment, 'Europe/Berlin') AS valid_months,
    dateDiff('month', valid_from, {start:DateTime}, 'Europe/Berlin') AS months_ago,
    if(returned_at >= valid_from, 1 + age('month', valid_from, assumeNotNull(returned_at), 'Europe/Berlin'), 0) AS months_to_return,
    returned_at IS NOT NULL AND NOT (is_subscription AND months_to_return > months_ago) AS is_returned,
    -- The groups tell sellers and products apart, but not the KVP in a ticket's number.
    startsWith(ticket, 'vdv:') AND toUInt32OrZero(splitByChar(':', ticket)[2]) BETWEEN 32768 AND 65535 AS has_test_kvp
SELECT
    multiIf(has_test_kvp, 'test', is_returned, 'returned', is_subscription, 'subscription', 'issuance') AS source,
    ticket, event_id, time, product, tariff, room, price_level, eav_code, seller, postcode,
    toDate32(if(is_subscription, greatest(valid_from, {start:DateTime}), valid_from), 'Europe/Berlin') AS first_day,
    toUInt16(if(is_subscription, 1, valid_months)) AS months,
    toUInt16(if(is_subscription, 1, greatest(1, round(dateDiff('second', valid_from, last_moment) / 86400 / 30.4375)))) AS whole_months,
    toUInt16(if(months > 1, months_to_return, 0)) AS begun_months,
    coalesce(monthly_price_cents, price_cents, 0) AS cents
FROM issuances
WHERE valid_from < {end:DateTime}
    AND (valid_from >= {start:DateTime} OR (last_moment >= {start:DateTime} AND if(is_subscription, valid_months > months_ago, {earlier:Bool})))
    -- Only a condition on its keys spares the view the sorting of all earlier months.
    AND (valid_from >= {start:DateTime} OR ticket IN (
        SELECT ticket FROM issuance_rows
        WHERE valid_from < {start:DateTime} AND valid_until >= {start:DateTime} + INTERVAL 10801 SECOND
    ))
    -- A subscription that was issued again runs once, on its newer terms.
    AND NOT (is_subscription AND (ticket, valid_from) IN (
        SELECT ticket, arrayJoin(arrayPopBack(arraySort(groupUniqArray(valid_from))))
        FROM issuance_rows
        WHERE monthly_price_cents IS NOT NULL AND valid_from < {end:DateTime}
        GROUP BY ticket
    ))
