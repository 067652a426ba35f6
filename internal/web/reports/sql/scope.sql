-- Reports read an organisation's data only through these definitions. A query gets those that
-- it names as its WITH clause. visible is what the caller may see, chosen what the filters ask for.

(o, p) -> ({sees_all:Bool} OR (o != 0 AND o = {own_operator:UInt32}) OR (p != 0 AND p = {own_pv:UInt32})) AS visible;
-- A case or an estimate that rests on another PV's products too would tell of them.
owners -> ({sees_all:Bool} OR ({own_pv:UInt32} != 0 AND owners = [{own_pv:UInt32}])) AS wholly_visible;
o -> ({operator:UInt32} = 0 OR o = {operator:UInt32}) AS chosen_operator;
(t, p) -> (({tariff:String} = '' OR t = if({tariff:String} = 'other', '', {tariff:String})) AND ({product:String} = '' OR p = {product:String})) AS chosen_product;
d -> (d >= {from:Date} AND d <= {to:Date}) AS chosen_day;
-- Parts of a sort key: text that sorts as the largest number first, or the earliest time first.
n -> leftPad(toString(toUInt64(1000000000000000000 - toInt64(n))), 19, '0') AS largest_first;
t -> leftPad(toString(toUnixTimestamp64Milli(t)), 15, '0') AS earliest_first;
toDateTime64({from:Date}, 3, 'Europe/Berlin') AS period_start;
toDateTime64({to:Date} + 1, 3, 'Europe/Berlin') AS period_end;

visible_controls AS (SELECT * FROM controls WHERE visible(operator, pv));
visible_issuances AS (SELECT * FROM issuance_rows FINAL WHERE visible(0, pv));
-- Only to find tickets by an index, which FINAL would cost.
unmerged_issuances AS (SELECT ticket FROM issuance_rows WHERE visible(0, pv));
visible_returns AS (
    SELECT * FROM return_rows FINAL
    WHERE {sees_all:Bool} OR ticket IN (SELECT ticket FROM issuance_rows WHERE NOT {sees_all:Bool} AND visible(0, pv)));
visible_hours AS (SELECT * FROM period_count_rows WHERE NOT whole_day AND visible(operator, pv));
visible_days AS (SELECT * FROM period_count_rows WHERE whole_day AND visible(operator, pv));
visible_rooms AS (SELECT * FROM daily_count_rows WHERE visible(operator, pv));
visible_issues AS (SELECT * FROM daily_issue_rows WHERE visible(operator, pv));
visible_terminals AS (SELECT * FROM daily_terminal_rows WHERE visible(operator, 0));
visible_circulation AS (SELECT * FROM circulation WHERE wholly_visible(pvs));
-- An analyst's note is free text, and may name anyone.
visible_case_history AS (
    SELECT id, marked_at AS time, marked_by AS actor, toString(status) AS step, '' AS assignee, note FROM finding_marks FINAL WHERE {sees_all:Bool}
    UNION ALL
    SELECT id, time, actor, toString(step), assignee, note FROM case_entries FINAL WHERE {sees_all:Bool});
visible_findings AS (
    SELECT f.* EXCEPT (marked_by, note), work.assignee AS assignee, work.decisions AS decisions,
        if({sees_all:Bool}, marked_by, '') AS reviewer, if({sees_all:Bool}, note, '') AS review_note
    FROM all_findings AS f
    LEFT JOIN (
        SELECT id AS case_id, argMaxIf(h.assignee, time, step = 'assigned') AS assignee, countIf(step NOT IN ('assigned', 'noted')) AS decisions
        FROM visible_case_history AS h GROUP BY id
    ) AS work ON work.case_id = f.id
    WHERE wholly_visible(pvs) AND ({sees_all:Bool} OR subject_kind NOT IN ('terminal', 'operator') AND (NOT is_lead OR status = 'confirmed')));
visible_deliveries AS (SELECT * FROM deliveries WHERE {sees_all:Bool});
visible_rejects AS (SELECT * FROM rejects WHERE {sees_all:Bool});
-- The view would scan every control.
visible_unread_fields AS (
    SELECT day, kind, org, field, events FROM unread_field_counts WHERE kind != 'control' AND visible(0, pv)
    UNION ALL
    SELECT day, 'control', operator, value, controls FROM visible_issues WHERE kind = 'unread');
visible_conflicts AS (SELECT * FROM conflicts WHERE {sees_all:Bool});
visible_gaps AS (SELECT * FROM husst_gaps WHERE visible(operator, 0));
visible_unmapped AS (SELECT * FROM husst_unmapped WHERE visible(operator, 0));
visible_evasion_rates AS (SELECT * FROM evasion_rates WHERE visible(operator, 0));
visible_audit AS (SELECT * FROM audit_log WHERE {sees_all:Bool});

chosen_cases AS (
    SELECT * FROM visible_findings
    WHERE NOT withdrawn AND last_time >= period_start AND first_time < period_end
        AND ({operator:UInt32} = 0 OR has(operators, {operator:UInt32}))
        AND ({product:String} = '' OR has(products, {product:String}))
        AND ({tariff:String} = '' OR has(tariffs, {tariff:String}) OR ({tariff:String} = 'other' AND (has(tariffs, '') OR empty(tariffs))))
        AND ({rule:String} = '' OR rule = {rule:String})
        AND ({assignee:String} = '' OR assignee = {assignee:String})
        AND ({ticket:String} = '' OR hasAny({tickets:Array(String)}, [subject, scope]))
        AND ({severity:String} = '' OR toString(severity) = {severity:String})
        AND ({status:String} = '' OR toString(status) = {status:String}));
chosen_findings AS (SELECT * FROM chosen_cases WHERE NOT is_lead OR status = 'confirmed');
