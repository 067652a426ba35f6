-- is_lead: the case rests on a doubted terminal or stop, and doubt says why.
-- facts:   the values that it rests on, by name. docs/reference/fraud.md lists them.
ALTER TABLE finding_rows
    ADD COLUMN IF NOT EXISTS is_lead Bool,
    ADD COLUMN IF NOT EXISTS doubt String,
    ADD COLUMN IF NOT EXISTS doubt_de String,
    ADD COLUMN IF NOT EXISTS facts Map(String, String);

-- Leads and withdrawn findings too. revision rises whenever anything about a finding changes.
CREATE OR REPLACE VIEW all_findings AS
SELECT
    f.id AS id, rule, kind, severity, subject_kind, subject,
    if(subject_kind = 'ticket', subject, '') AS ticket,
    scope, products, tariffs, pvs, sellers, operators, first_time, last_time, evidence, evidence_times, evidence_count, loss_cents, summary, summary_de,
    m.status AS status, m.marked_by AS marked_by, if(m.marks = 0, NULL, m.marked_at) AS marked_at, m.note AS note,
    withdrawn, f.version + m.marks AS revision, is_lead, doubt, doubt_de, facts
FROM (
    SELECT * FROM finding_rows
    WHERE (id, version, run_id) IN (
        SELECT id, untuple(max((version, run_id))) FROM finding_rows
        WHERE run_id IN (SELECT run_id FROM fraud_runs)
        GROUP BY id)
    LIMIT 1 BY id
) AS f
LEFT JOIN (
    SELECT *, count() OVER (PARTITION BY id) AS marks FROM finding_marks FINAL
    ORDER BY id, number DESC, marked_at DESC, marked_by
    LIMIT 1 BY id
) AS m ON m.id = f.id;

-- A lead that an analyst has confirmed is a finding.
CREATE OR REPLACE VIEW findings AS
SELECT * EXCEPT (withdrawn) FROM all_findings WHERE NOT withdrawn AND (NOT is_lead OR status = 'confirmed');

CREATE OR REPLACE VIEW leads AS
SELECT * EXCEPT (withdrawn) FROM all_findings WHERE NOT withdrawn AND is_lead AND status != 'confirmed';
