-- A synthetic November 2025: 50 operators, 2,000 lines and 20,000 terminals. Two in three
-- tickets are Deutschlandtickets, half of them with a second identity. The others are of 40
-- products and 2,000 rooms. One stop in 100 is unknown, and one ticket in 97 invalid.
INSERT INTO control_rows (event_id, type, time, operator, terminal, line, stop, stop_known, ticket, other_tickets, medium,
    pv, product, product_known, tariff, room, price_level, signature, verdict, reasons, write_id)
WITH cityHash64(number) % {tickets:UInt64} AS t, if(number % 4 = 0, cityHash64(number, 1), cityHash64(t, 2)) % 2000 AS l, t % 3 = 0 AS local
SELECT reinterpretAsUUID(toUInt128(number)), 'scan', toDateTime('2025-11-01', 'Europe/Berlin') + intDiv(number * 30 * 86400, {controls:UInt64}),
    1 + l % 50, toString(l * 10 + number % 10), toString(l), concat('de:05913:', l * 10 + number % 10), l % 100 != 0,
    concat('vdv:', 1 + t % 50, ':', t), if(t % 3 = 1, [concat('uic:5211:', t)], []), if(t % 7 < 2, 'card', 'barcode'),
    70, if(local, concat('70:', 1 + t % 40), '70:9999'), true, if(local, 'VRR', 'Deutschlandticket'), if(local, 1 + t % 2000, 0), if(local, char(65 + t % 4), ''),
    'valid', if(t % 97 = 0, 'invalid', 'valid'), if(t % 97 = 0, ['expired'], []), 1
FROM numbers({controls:UInt64});

-- One finding for every 1,000 controls, each on a ticket and with one control as evidence.
INSERT INTO finding_rows (id, version, run_id, rule, severity, subject_kind, subject, pvs, operators, first_time, last_time,
    evidence, evidence_times, evidence_count, loss_cents, summary)
WITH number * 1000 AS n, cityHash64(n) % {tickets:UInt64} AS t,
    toDateTime('2025-11-01', 'Europe/Berlin') + intDiv(n * 30 * 86400, {controls:UInt64}) AS at
SELECT toString(number), 1, 1, 'never_issued', 'high', 'ticket', concat('vdv:', 1 + t % 50, ':', t), [70], [1], at, at,
    [reinterpretAsUUID(toUInt128(n))], [at], 1, t % 10000, 'This ticket is in use, and its seller never reported it as sold.'
FROM numbers(intDiv({controls:UInt64}, 1000) + 1);

INSERT INTO fraud_runs (version, run_id) VALUES (1, 1)
