-- What starts with a dollar sign is filled in from fixed lists.
SELECT * EXCEPT (n), n AS controls, n / sum(n) OVER () AS share,
    concat(if({sort:String} = 'controls', largest_first(n), ''), toString(tuple($order))) AS sort_key
FROM (
    SELECT $groups,
        sum(controls) AS n,
        sumIf(controls, verdict = 'valid') AS valid,
        sumIf(controls, verdict = 'invalid') AS invalid,
        sumIf(controls, verdict = 'undecided') AS undecided,
        sum(check_ins) AS check_ins
    FROM (SELECT *, toMonday(day) AS week, toStartOfMonth(day) AS month, 1 AS everything FROM $source)
    WHERE chosen_day(day) AND chosen_operator(operator) AND chosen_product(tariff, product) AND $having
    GROUP BY $groups
)
