SELECT *, concat(largest_first(loss_cents), toString(3 - toInt8(severity)), id) AS position
FROM chosen_findings
