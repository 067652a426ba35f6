-- A synthetic November 2025 on 2,000 lines of 50 operators. Two in three tickets are
-- Deutschlandtickets, and half of those have a second identity.
INSERT INTO issuance_rows (time, ticket, product, seller, valid_from, valid_until, price_cents, postcode)
SELECT '2025-10-20 00:00:00', concat('vdv:', 1 + number % 50, ':', number), if(number % 3 = 0, concat('70:', 1 + number % 20), '70:9999'),
    1 + number % 50, '2025-11-01 00:00:00', '2025-12-01 03:00:00', 5800, ['44135', '44135', '44135', '44135', '60311', '59969', ''][1 + number % 7]
FROM numbers({tickets:UInt64});

INSERT INTO control_rows (event_id, type, has_payload, time, operator, line, stop, ticket, other_tickets, product, signature, verdict, write_id)
WITH cityHash64(number) % {tickets:UInt64} AS t, if(number % 4 = 0, cityHash64(number, 1), cityHash64(t, 2)) % 2000 AS l
SELECT reinterpretAsUUID(toUInt128(number)), 'scan', true, toDateTime('2025-11-01', 'Europe/Berlin') + intDiv(number * 30 * 86400, {controls:UInt64}),
    1 + l % 50, toString(l), concat('de:05913:', l * 10 + number % 10), concat('vdv:', 1 + t % 50, ':', t), if(t % 3 = 1, [concat('uic:5211:', t)], []),
    if(t % 3 = 0, concat('70:', 1 + t % 20), '70:9999'), 'valid', if(t % 97 = 0, 'invalid', 'valid'), 1
FROM numbers({controls:UInt64})
