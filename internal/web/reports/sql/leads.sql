SELECT *, concat(largest_first(loss_cents), toString(3 - toInt8(severity)), id) AS sort_key
FROM chosen_cases
WHERE is_lead AND status != 'confirmed'
