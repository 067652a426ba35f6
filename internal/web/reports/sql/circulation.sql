SELECT *, concat(largest_first(toRelativeMonthNum(toDate(month || '-01'))), toString(NOT flagged), largest_first(estimated), subject_kind, subject) AS sort_key
FROM visible_circulation
WHERE month >= left(toString({from:Date}), 7) AND month <= left(toString({to:Date}), 7)
