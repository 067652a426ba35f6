-- Sales under one placeholder number, each with a control a minute before it.
INSERT INTO issuance_rows (event_id, time, ticket, product, pv, seller, valid_from, valid_until, price_cents)
WITH toDateTime('2026-01-02 00:00:00', 'Europe/Berlin') + number * 20 AS sold
SELECT reinterpretAsUUID(sipHash128(number, 1)), sold, 'vdv:1:1', '70:1', 70, 1, sold, sold + 86400, 300 FROM numbers({count:UInt64});
INSERT INTO control_rows (event_id, type, time, operator, terminal, line, accepted, medium, signature, ticket, product, pv, seller, write_id)
SELECT reinterpretAsUUID(sipHash128(number)), 'TXEBER', toDateTime('2026-01-02 00:00:00', 'Europe/Berlin') + number * 20 - 60, 1, toString(number % 100), '1',
    false, 'card', 'unchecked', 'vdv:1:1', '70:1', 70, 1, 1
FROM numbers({count:UInt64});

-- Two tickets that two far terminals see in turn.
INSERT INTO control_rows (event_id, type, time, operator, terminal, line, lat, lon, counter, medium, signature, ticket, product, pv, seller, write_id)
SELECT reinterpretAsUUID(sipHash128(number)), 'TXEBER', toDateTime('2026-01-02 00:00:00', 'Europe/Berlin') + number, 1, toString(number % 2), '1',
    48 + number % 2 * 4, 9, 1 + intDiv(number, 4) % 60000, 'card', 'unchecked', concat('vdv:1:', toString(1 + intDiv(number, 2) % 2)), '70:9999', 70, 1, 1
FROM numbers(2 * {count:UInt64});

-- A gate 400 km from where it says it is. Each passenger is checked in a bus ten minutes later.
INSERT INTO control_rows (event_id, type, time, operator, terminal, line, lat, lon, medium, signature, ticket, product, pv, seller, write_id)
WITH intDiv(number, 2) AS passenger, number % 2 AS in_bus
SELECT reinterpretAsUUID(sipHash128(number)), 'TXEBER', toDateTime('2026-01-02 05:00:00', 'Europe/Berlin') + passenger * 2 + in_bus * 600, 1,
    if(in_bus, toString(passenger % 100), 'gate'), '1', if(in_bus, 48, 51.6), 9, 'card', 'unchecked', concat('vdv:1:', toString(1 + passenger)), '70:9999', 70, 1, 1
FROM numbers(2 * {count:UInt64});
