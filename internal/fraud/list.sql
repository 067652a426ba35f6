SELECT
    id, rule, kind, toString(severity) AS level, subject_kind, subject, ticket, scope, products, tariffs, pvs, sellers, operators,
    first_time, last_time, evidence, evidence_count, loss_cents, summary, summary_de,
    toString(status) AS decision, marked_by, marked_at, note, withdrawn, revision, facts, is_lead, doubt, doubt_de
FROM matching
ORDER BY severity DESC, loss_cents DESC, last_time DESC, id
LIMIT {limit:UInt64} OFFSET {offset:UInt64}
