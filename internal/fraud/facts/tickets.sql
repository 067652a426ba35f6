-- Sums up each ticket's controls of the month. Only the tickets in a touched bucket are summed up again.
WITH
    -- Times are packed with counters, and with places in steps of under 0.45 km, since numbers sort
    -- fastest. The rules cloned_card and impossible_travel are the plain twins of these two tests.
    (p -> toInt32(bitAnd(bitShiftRight(p, 12), 0xFFF))) AS north_of,
    (p -> toInt32(bitAnd(p, 0xFFF))) AS east_of,
    (packed -> arrayExists((a, b) -> b != 0 AND toUInt16(a) <= toUInt16(b), packed, arrayShiftRight(packed, 1))) AS counter_stalls_in,
    (packed -> arrayExists((a, b) -> b != 0 AND 0.45 * hypot(abs(north_of(a) - north_of(b)) + 1, abs(east_of(a) - east_of(b)) + 1)
        > reach_km(bitShiftRight(a, 24) / 1000 - bitShiftRight(b, 24) / 1000 - 1), packed, arrayShiftRight(packed, 1))) AS jumps_in,
    summed AS (
        WITH
            toUInt64(toUnixTimestamp64Milli(time) - toInt64(month_start) * 1000 + 1000) AS millis,
            toUInt32(intDiv(toUnixTimestamp64Milli(time), 1000)) AS second,
            ifNull(counter, 0) AS count,
            if(lat = 0, stop_lat, lat) AS north,
            if(lat = 0, stop_lon, lon) AS east,
            content_hash + 3 * toUInt64(ifNull(toUInt32(valid_from), 0)) + 5 * toUInt64(ifNull(toUInt32(valid_until), 0)) AS signed_terms,
            cityHash64(c.product) AS product_hash
        SELECT ticket_hash, sum(digest_of(ticket_hash, write_id)) AS digest, any(c.ticket) AS ticket,
            arraySort(arrayDistinct(groupArrayArray(c.other_hashes))) AS other_hashes,
            toDateTime(min(second), 'Europe/Berlin') AS first_time, toDateTime(max(second), 'Europe/Berlin') AS last_time,
            countIf(NOT refused) AS controls,
            groupBitOrIf(bitShiftLeft(toUInt32(1), toUInt8(toUInt16(c.day) - toUInt16({month:Date}))), NOT refused) AS days,
            max(c.seller) AS seller, max(c.product) AS product, max(c.issuer) AS issuer, max(c.key_id) AS key_id,
            max(valid_from) AS starts, max(valid_until) AS ends, max(issued_at) AS bought, max(c.price_cents) AS price_cents,
            max(c.passenger) AS passenger, max(c.issuing_action) AS issuing_action, max(signed_terms) AS terms,
            minIf(signed_terms, signed_terms != 0) != terms OR min(product_hash) != max(product_hash) AS terms_vary,
            max(medium = 'motics') AND max(ifNull(transaction_type, 0) = 27) AS lost_container,
            minIf(count, count > 0) AS lowest_counter, max(count) AS highest_counter,
            counter_stalls_in(arraySort(groupArrayIf(millis * 65536 + count, count > 0))) AS counter_stalls,
            jumps_in(arraySort(groupArrayIf(bitShiftLeft(millis, 24) + bitShiftLeft(toUInt64((north - 42) * 255), 12) + toUInt64((east + 2) * 186),
                north != 0 AND NOT refused))) AS jumps
        FROM screened_controls AS c
        WHERE is_evidence AND bucket_of(ticket_hash) IN touched
        GROUP BY ticket_hash
    )
SELECT day, basis, ticket_hash, digest, ticket, other_hashes, first_time, last_time, controls, days, seller, product, issuer, key_id,
    starts, ends, bought, price_cents, passenger, issuing_action, terms, terms_vary, lost_container, lowest_counter, highest_counter, counter_stalls, jumps
FROM stored_tickets WHERE bucket_of(ticket_hash) NOT IN touched
UNION ALL
SELECT {month:Date}, {basis:UInt64}, * FROM summed
