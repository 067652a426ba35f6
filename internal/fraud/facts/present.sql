-- The rules with suspects in the month, and the other inputs that are not empty.
SELECT groupUniqArray(name) FROM (
    SELECT DISTINCT toString(rule) AS name FROM fraud_suspects WHERE day = {month:Date}
    UNION ALL
    SELECT DISTINCT 'flagged_controls' FROM fraud_flagged_controls WHERE toStartOfMonth(day) = {month:Date}
    UNION ALL
    SELECT DISTINCT 'jumps' FROM fraud_jumps WHERE toStartOfMonth(day) = {month:Date}
    UNION ALL
    SELECT DISTINCT 'odd_terminals' FROM fraud_odd_terminals WHERE day = {month:Date}
    UNION ALL
    SELECT DISTINCT 'sam_steps' FROM fraud_sam_steps WHERE day = {month:Date}
)
