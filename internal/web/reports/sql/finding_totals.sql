SELECT rule, count() AS findings, countIf(status = 'open') AS open, countIf(status = 'confirmed') AS confirmed,
    countIf(status = 'dismissed') AS dismissed, sumIf(f.loss_cents, status != 'dismissed') AS loss_cents,
    concat(largest_first(loss_cents), rule) AS sort_key
FROM chosen_findings AS f
GROUP BY rule
