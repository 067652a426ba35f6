-- The terminals from whose time most phones' stamps differ, and by the same amount. A single
-- stamp says so only if it is from the future, since an old one may be a screenshot.
WITH groupArrayArray(ages) AS all_ages, arrayReduce('quantileExact', all_ages.1) AS usual_age,
    arrayFilter(a -> abs(a.1 - usual_age) <= {clock_tolerance:Int64}, all_ages) AS alike
SELECT terminal_witness(operator, terminal) AS witness
FROM (
    SELECT operator, terminal, day, groupArray((toInt64(assumeNotNull(stamp_age)), ticket_hash)) AS ages
    FROM flagged_controls
    WHERE signature = 'valid' AND abs(stamp_age) > {device_max_age:Int64}
    GROUP BY operator, terminal, day
) AS off
JOIN (SELECT operator, terminal, day, stamps FROM month_terminals WHERE stamps > 0) AS t USING (operator, terminal, day)
GROUP BY operator, terminal
HAVING 2 * length(alike) > sum(stamps)
    AND (arrayUniq(alike.2) >= 2 OR usual_age < 0 AND (operator, terminal) NOT IN (
        SELECT operator, terminal FROM month_terminals GROUP BY operator, terminal HAVING sum(stamps) > 2))
