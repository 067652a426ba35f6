-- The sales of the tickets in controls.sql: two in three are Deutschlandtickets, and the others
-- have one of 2,000 rooms. One in 2,000 is not reported, and one in 1,000 returned.
INSERT INTO issuance_rows (event_id, time, ticket, product, pv, seller, valid_from, valid_until, price_cents, postcode, issuing_sam, issuing_sam_sequence, room, price_level)
WITH number AS t, toDateTime('2026-01-01 00:00:00', 'Europe/Berlin') AS start
SELECT reinterpretAsUUID(sipHash128(t, 1)), start - 10 * 86400 + t % 800000, concat('vdv:', toString(1 + t % 50), ':', toString(t)),
    if(t % 3 = 0, concat('70:', toString(1 + t % 40)), '70:9999'), 70, 1 + t % 50, start, start + 31 * 86400 + 10800, 6300,
    ['44135', '44135', '44135', '44135', '60311', '59969', ''][1 + t % 7], 1 + t % 50, 1 + intDiv(t, 50),
    if(t % 3 = 0, 1 + t % 2000, 0), if(t % 3 = 0, char(65 + t % 4), '')
FROM numbers({first:UInt64}, {count:UInt64})
WHERE t % 2000 != 11;

INSERT INTO return_rows (event_id, time, ticket)
SELECT reinterpretAsUUID(sipHash128(number, 2)), toDateTime('2026-01-28 12:00:00', 'Europe/Berlin'), concat('vdv:', toString(1 + number % 50), ':', toString(number))
FROM numbers({first:UInt64}, {count:UInt64})
WHERE number % 1000 = 13
