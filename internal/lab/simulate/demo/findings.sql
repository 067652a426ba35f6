SELECT rule, count() AS total, argMax(concat(subject_kind, ' ', subject), (loss_cents, subject))
FROM findings
GROUP BY rule
ORDER BY total DESC, rule
