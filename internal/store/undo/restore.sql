-- Writes each event's winning report as its row, with the rank and origin of the plan.
INSERT INTO %[1]s_rows
SELECT r.* REPLACE (
    p.new_origin AS origin,
    cityHash64({undo:UUID}) AS write_id,
    bitOr(bitShiftLeft(toUInt128(p.new_rank), 64), toUInt128(toUInt64(r.version))) AS version
)
FROM %[1]s_reports AS r FINAL
INNER JOIN (
    SELECT event_id, new_report, new_rank, new_origin FROM undo_plan
    WHERE undo = {undo:UUID} AND kind = '%[1]s' AND fate IN ('restored', 'rewritten')
) AS p ON p.event_id = r.event_id AND p.new_report = r.report
