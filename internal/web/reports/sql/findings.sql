SELECT *, concat(largest_first(loss_cents), toString(3 - toInt8(severity)), id) AS sort_key
FROM chosen_findings
