-- Synthetic. The last control lies just past the period, and the second finding is dismissed.
INSERT INTO control_rows (event_id, time, operator, tariff, product, room, verdict, transaction_type) VALUES
    (generateUUIDv4(1), '2026-11-02 00:00:01', 901, 'vrr', '70:1', 110580, 'valid', 2),
    (generateUUIDv4(2), '2026-11-02 12:00:00', 901, 'vrr', '70:1', 110580, 'valid', NULL),
    (generateUUIDv4(3), '2026-11-02 13:00:00', 901, 'vrr', '70:1', 110580, 'invalid', NULL),
    (generateUUIDv4(4), '2026-11-03 23:59:00', 902, '', '5:2', 0, 'undecided', NULL),
    (generateUUIDv4(5), '2026-11-04 00:00:01', 902, '', '5:2', 0, 'valid', NULL);

INSERT INTO finding_rows (id, version, run_id, rule, severity, subject, first_time, last_time, loss_cents, summary) VALUES
    ('a', 1, 1, 'never_issued', 'high', 'vdv:901:1', '2026-11-01 10:00:00', '2026-11-02 10:00:00', 6350, 'Never sold.'),
    ('b', 1, 1, 'never_issued', 'high', 'vdv:901:2', '2026-11-02 10:00:00', '2026-11-02 10:00:00', 100, 'Dismissed.');

INSERT INTO fraud_runs (version, run_id) VALUES (1, 1);

INSERT INTO finding_marks (id, number, status) VALUES ('b', 1, 'dismissed');

INSERT INTO receipt_rows (stream, first, next, source, stored, duplicate, rejected, written_at) VALUES
    (1, 0, 3, 'scans', 1, 1, 1, '2026-11-02 12:00:00');

INSERT INTO reject_rows (stream, source, code, reason, stored_at, outcome) VALUES
    (1, 'scans', 'malformed', 'no JSON', '2026-11-02 12:00:00', 'rejected');
