-- The month's sales whose SAM sequence number repeats (size 0) or follows a gap.
WITH
    sales AS (
        SELECT * FROM fraud_issuances
        WHERE day IN {issuance_months:Array(Date)} AND time >= context_start AND time < month_end AND sam != 0 AND sam_sequence != 0
    ),
    -- A terminal's SAM also counts transactions that are never reported, so only a SAM that
    -- sells is expected to be complete. Its controls fill the gaps between its sales.
    selling AS (
        SELECT sam, arraySort(groupArray(number)) AS numbers, arrayPopFront(arrayDifference(numbers)) AS steps
        FROM (
            SELECT sam, sam_sequence AS number FROM sales
            UNION ALL
            SELECT assumeNotNull(sam), assumeNotNull(sam_sequence) FROM ticket_controls
            WHERE day >= toDate(context_start) AND day < toDate(month_end) AND sam_sequence > 0 AND sam IN (SELECT sam FROM sales)
        )
        GROUP BY sam
    ),
    irregular AS (
        SELECT sam, step.1 AS number, step.2 AS size
        FROM (
            SELECT sam, arrayFilter(s -> s.2 = 0 OR s.2 > 1 AND complete, arrayZip(arrayPopFront(numbers), steps)) AS odd_steps
            FROM (
                SELECT *, countEqual(steps, 1) >= {sam_density:Float64} * length(steps)
                    AND arraySum(arrayMap(s -> greatest(s - 1, 0), steps)) >= {sam_gap:UInt32} AS complete
                FROM selling
            )
        )
        ARRAY JOIN odd_steps AS step
    )
SELECT s.* REPLACE ({month:Date} AS day), size FROM sales AS s JOIN irregular AS i ON i.sam = s.sam AND i.number = s.sam_sequence
