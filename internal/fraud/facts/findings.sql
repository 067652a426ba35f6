-- Joins the months' cases into findings, and gives those that differ from the stored ones.
WITH
    issued AS (SELECT ticket_hash FROM fraud_issuances WHERE ticket_hash IN (SELECT arrayJoin(unless_issued) FROM fraud_cases)),
    -- A reported figure may hold the passes of PVs that no control saw.
    (SELECT mapFromArrays(groupArray(concat(formatDateTime(day, '%Y-%m'), ' ', subject)), groupArray(pvs)) FROM fraud_estimates WHERE accused) AS reported_pvs,
    wordings AS (
        SELECT w[1] AS rule, w[2] AS kind, w[3] AS severity, w[4] AS subject_kind, w[5] AS english, w[6] AS german
        FROM (SELECT arrayJoin({wordings:Array(Array(String))}) AS w)
    ),
    merged AS (
        SELECT rule, subject_kind, subject, scope,
            argMin((c.kind, facts, english, german), (c.first_time, c.day)) AS first,
            max(CAST(w.severity, 'Enum8(\'low\' = 1, \'medium\' = 2, \'high\' = 3)')) AS severity,
            arraySort(groupUniqArrayArray(c.products)) AS products, arraySort(groupUniqArrayArray(c.sellers)) AS sellers,
            arraySort(groupUniqArrayArray(c.operators)) AS operators,
            min(c.first_time) AS first_time, max(c.last_time) AS last_time,
            arraySlice(arraySort(groupUniqArrayArray(c.evidence)), 1, {max_evidence:UInt32}) AS events,
            -- Two months may cite one event.
            sum(c.evidence_count) - (sum(length(c.evidence)) - uniqExactArray(c.evidence)) AS evidence_count,
            sum(c.loss_cents) AS loss_cents
        FROM fraud_cases AS c
        JOIN wordings AS w USING (rule, kind)
        WHERE NOT arrayExists(h -> h IN issued, unless_issued) AND NOT startsWith(subject, 'erased:')
        GROUP BY rule, subject_kind, subject, scope
        HAVING min(due) <= {as_of:DateTime64(3)}
    ),
    -- {0} is the subject, {1} the scope, and the facts follow.
    ((sentence, values) -> arrayStringConcat(arrayMap((part, i) -> if(i % 2 = 0, values[toUInt8OrZero(part) + 1], part),
        splitByRegexp('[{}]', sentence), arrayEnumerate(splitByRegexp('[{}]', sentence))))) AS worded,
    wanted AS (
        SELECT lower(hex(substring(SHA256(arrayStringConcat([toString(rule), subject_kind, toString(length(subject)), subject, scope], '\n')), 1, 8))) AS id,
            toString(rule) AS rule_name, toString(first.1) AS kind, severity, subject_kind, subject, scope, products, sellers, operators, first_time, last_time,
            arraySort(arrayDistinct(arrayConcat(arrayMap(p -> pv_of(p), products), reported_pvs[concat(scope, ' ', subject)]))) AS pvs,
            arraySort(arrayFilter(t -> t != '', arrayDistinct(arrayMap(p -> if(is_deutschlandticket(p), 'Deutschlandticket',
                {tariffs:Array(String)}[indexOf({tariff_pvs:Array(UInt32)}, pv_of(p))]), products)))) AS tariffs,
            events.2 AS evidence, events.1 AS evidence_times, toUInt64(evidence_count) AS events_in_all, loss_cents,
            worded(first.3, arrayConcat([subject, scope], first.2)) AS summary, worded(first.4, arrayConcat([subject, scope], first.2)) AS summary_de,
            cityHash64(toString((kind, severity, products, pvs, sellers, operators, first_time, last_time, evidence, evidence_count, loss_cents, summary, summary_de))) AS digest
        FROM merged
    ),
    stored AS (
        SELECT * FROM (
            SELECT * FROM finding_rows WHERE run_id IN (SELECT run_id FROM fraud_runs)
            ORDER BY id, version DESC, run_id DESC LIMIT 1 BY id
        )
        WHERE NOT withdrawn
    )
SELECT {version:UInt64} AS version, {run_id:UInt64} AS run_id, * FROM (
    SELECT id, rule_name AS rule, kind, severity, subject_kind, subject, scope, products, tariffs, pvs, sellers, operators, first_time, last_time,
        evidence, evidence_times, events_in_all AS evidence_count, loss_cents, summary, summary_de, digest, false AS withdrawn
    FROM wanted
    LEFT JOIN (SELECT id, max(last_time) AS expired_until FROM expired_findings GROUP BY id) AS expired USING id
    WHERE (id, digest) NOT IN (SELECT id, digest FROM stored) AND last_time > expired_until
    UNION ALL
    SELECT id, rule, kind, severity, subject_kind, subject, scope, products, tariffs, pvs, sellers, operators, first_time, last_time,
        evidence, evidence_times, evidence_count, loss_cents, summary, summary_de, digest, true
    FROM stored WHERE id NOT IN (SELECT id FROM wanted)
)
