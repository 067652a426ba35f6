-- The SAM sequence numbers that repeat (size 0), or follow a gap where all should be seen.
-- A SAM may also work for another system, so that is judged by how many numbers run on
-- without a gap. Of one that only controls, more is asked than of one that sells.
WITH
    counted AS (
        SELECT sam, max(sold) AS sells, arraySort(groupArray(number)) AS numbers, arrayPopFront(arrayDifference(numbers)) AS steps
        FROM (
            SELECT sam, sam_sequence AS number, true AS sold FROM recent_sales
            UNION ALL
            SELECT toUInt32(bitShiftRight(terminal_action, 32)), toUInt32(terminal_action), false FROM ticket_controls
            WHERE terminal_action != 0 AND (day >= toDate(context_start) AND day < toDate(month_end)
                -- A terminal's counter runs on while its clock shows a wrong year.
                OR toStartOfMonth(day) IN {absurd_months:Array(Date)} AND NOT {absurd_month:Bool})
        )
        GROUP BY sam
    ),
    countEqual(steps, 1) / greatest(length(steps), 1) AS density,
    if(sells, density >= {sam_density:Float64}, length(steps) >= 10 AND density >= (1 + {sam_density:Float64}) / 2)
        AND arraySum(arrayMap(s -> greatest(s - 1, 0), steps)) >= {sam_gap:UInt32} AS has_gaps
SELECT {month:Date} AS day, sam_action(sam, step.1) AS action, step.2 AS size
FROM (
    SELECT sam, arrayFilter(s -> s.2 = 0 OR s.2 > 1 AND complete, arrayZip(arrayPopFront(numbers), steps)) AS odd_steps
    FROM (SELECT sam, numbers, steps, has_gaps AS complete FROM counted)
)
ARRAY JOIN odd_steps AS step
