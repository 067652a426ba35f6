-- Synthetic controls of January 2026, 05:00 to 23:00, in 50 towns with 2,000 lines and 20,000
-- terminals, half of which have a position. A ticket is on its own line three times in four, and in
-- another town on one day in 20. One ticket in 2,000 is shared, and one control in 100 invalid.
INSERT INTO control_rows (event_id, type, has_payload, time, operator, terminal, line, trip, stop, stop_lat, stop_lon, lat, lon, stop_known,
    accepted, counter, sam, sam_sequence, medium, format, signature, issuer, key_id, ticket, other_tickets, product, product_known, pv, seller,
    tariff, room, price_level, valid_from, valid_until, issued_at, price_cents, issuing_sam, issuing_sam_sequence, content_hash, passenger,
    check_signature, check_key, check_production, verdict, reasons, write_id)
WITH
    intHash64(number) % {tickets:UInt64} AS t,
    intDiv(number * 30 * 64800000, {controls:UInt64}) AS millis,
    intDiv(millis, 64800000) AS d,
    if(intHash64(t * 32 + d) % 20 = 0 OR t % 2000 = 7 AND number % 2 = 0, t + 25, t) % 50 AS town,
    town + 50 * (if(number % 4 = 0, intHash32(number), intHash32(t)) % 40) AS l,
    l * 10 + intDiv(number, 4) % 10 AS device,
    intHash32(number + 1) % 10 AS halt,
    t % 7 < 2 AS is_card,
    t % 7 > 3 AS is_uic,
    t % 3 = 0 AS is_local,
    intHash32(number + 2) % 100 = 0 AND NOT is_card AS fails,
    toDateTime('2026-01-01 00:00:00', 'Europe/Berlin') AS start
SELECT reinterpretAsUUID(sipHash128(number)), if(is_card, 'TXEBER', 'scan'), NOT is_card,
    fromUnixTimestamp64Milli(toInt64(toUInt32(start) * 1000 + d * 86400000 + 18000000 + millis % 64800000)),
    1 + town, toString(device), toString(l), toString(intDiv(millis % 64800000, 3600000)), concat('de:05913:', toString(l * 10 + halt)),
    48 + town % 7 * 0.8 + halt * 0.005 AS y, 7 + intDiv(town, 7) * 0.9 + intDiv(l, 50) * 0.002 AS x,
    if(device % 2 = 0, y, NULL), if(device % 2 = 0, x, NULL), l % 100 != 0,
    NOT fails, if(is_card, 1 + intDiv(millis, 32000), NULL), if(is_card, 1000 + device, NULL), if(is_card, 1 + number, NULL),
    if(is_card, 'card', 'barcode'), multiIf(is_card, '', is_uic, 'uic-static', 'vdv-barcode'), if(is_card, 'unchecked', 'valid'),
    if(is_card, 0, if(is_uic, 5211, 1 + t % 50)), multiIf(is_card, '', is_uic, '00001', '4445564456110816'),
    concat('vdv:', toString(1 + t % 50), ':', toString(t)), if(is_uic, [concat('uic:5211:', toString(t))], []),
    if(is_local, concat('70:', toString(1 + t % 40)), '70:9999'), true, 70, 1 + t % 50,
    if(is_local, 'VRR', 'Deutschlandticket'), if(is_local, 1 + t % 2000, 0), if(is_local, char(65 + t % 4), ''),
    if(is_card, NULL, start), if(is_card, NULL, start + 31 * 86400 + 10800), if(is_card, NULL, start - 10 * 86400 + t % 800000), if(is_card, NULL, 6300),
    if(is_card OR is_uic, NULL, 1 + t % 50), if(is_card OR is_uic, NULL, 1 + intDiv(t, 50)),
    if(is_card, 0, intHash64(t + 1)), if(is_card, 0, intHash64(t + 2)),
    if(is_card, 'unchecked', 'passed'), if(is_card, 'unchecked', 'passed'), 'passed', if(fails, 'invalid', 'valid'), if(fails, ['outside_area'], []), 1 + d
FROM numbers({first:UInt64}, {count:UInt64})
