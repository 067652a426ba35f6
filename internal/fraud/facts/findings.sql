-- Joins the months' cases into findings, and gives those that differ from the stored ones. One
-- that is no longer wanted has no rule.
WITH
    issued AS (SELECT ticket_hash FROM fraud_issuances WHERE ticket_hash IN (SELECT arrayJoin(unless_issued) FROM all_cases)),
    kinds AS (
        SELECT k.rule AS rule, k.kind AS kind, k.subject_kind AS subject_kind, k.severity AS level
        FROM (SELECT arrayJoin({kinds:Array(Tuple(rule String, kind String, subject_kind String, severity UInt8))}) AS k)
    ),
    standing AS (
        SELECT *, arrayFirst(t -> t IN (SELECT subject FROM fraud_cases WHERE kind = 'wrong_clock' AND mapContains(facts, 'wrong_date_at')), unless_wrong_year) AS lost_in_time
        FROM all_cases AS c
        LEFT JOIN kinds USING (rule, kind)
        WHERE NOT arrayExists(h -> h IN issued, unless_issued) AND NOT startsWith(subject, 'erased:')
    ),
    (c.first_time, c.day, c.is_lead) AS earliest,
    wanted AS (
        SELECT lower(hex(substring(SHA256(arrayStringConcat([rule, subject_kind, toString(length(subject)), subject, scope], '\n')), 1, 8))) AS id,
            rule, subject_kind, subject, scope, toBool(c.is_lead OR lost_in_time != '') AS lead,
            argMin(c.kind, earliest) AS kind, argMin(c.facts, earliest) AS facts, if(min(level) = 0, 0, max(level)) AS severity,
            argMin(if(lost_in_time = '', c.doubt, 'wrong_year'), earliest) AS doubt, argMin(if(lost_in_time = '', c.doubted, lost_in_time), earliest) AS doubted,
            arraySort(groupUniqArrayArray(c.products)) AS products, arraySort(groupUniqArrayArray(c.pvs)) AS pvs,
            arraySort(groupUniqArrayArray(c.sellers)) AS sellers, arraySort(groupUniqArrayArray(c.operators)) AS operators,
            min(c.first_time) AS first_time, max(c.last_time) AS last_time,
            arraySlice(arraySort(groupUniqArrayArray(c.evidence)), 1, {max_evidence:UInt32}) AS events,
            -- Two months may cite one event.
            toUInt64(sum(c.evidence_count) - (sum(length(c.evidence)) - uniqExactArray(c.evidence))) AS evidence_count,
            sum(c.loss_cents) AS loss_cents, toInt64(round(sum(c.loss_tickets))) AS loss_tickets, arraySort(groupUniqArrayArray(c.price_origins)) AS price_origins,
            cityHash64({wording:UInt64}, toString((kind, facts, severity, doubt, doubted, products, pvs, sellers, operators, first_time, last_time,
                events, evidence_count, loss_cents, loss_tickets, price_origins))) AS digest
        FROM standing AS c
        GROUP BY rule, subject_kind, subject, scope, lead
        HAVING min(due) <= {as_of:DateTime64(3)}
        -- Undoubted evidence makes a finding, whatever else is doubted.
        ORDER BY lead
        LIMIT 1 BY id
    )
SELECT id, stored_version, stored_as_lead, rule, kind, severity, subject_kind, subject, scope, lead AS is_lead, doubt, doubted, facts, products, pvs, sellers, operators,
    first_time, last_time, arrayMap((time, event_id) -> event_id, events) AS evidence, arrayMap((time, event_id) -> time, events) AS evidence_times,
    evidence_count, loss_cents, loss_tickets, price_origins, digest
FROM (
    SELECT * FROM wanted LEFT JOIN (SELECT id, max(last_time) AS expired_until FROM expired_findings GROUP BY id) AS expired USING id
    WHERE last_time > expired_until
) AS w
FULL JOIN (
    SELECT id, max(version) AS stored_version, argMax(digest, (version, run_id)) AS stored_digest, argMax(is_lead, (version, run_id)) AS stored_as_lead
    FROM finding_rows WHERE run_id IN (SELECT run_id FROM fraud_runs)
    GROUP BY id HAVING NOT argMax(withdrawn, (version, run_id))
) AS s USING id
WHERE digest != stored_digest OR rule = ''
