-- Condenses the month's evidence. The conflicts of an unreliable witness accuse no ticket.
WITH
    all_evidence AS (SELECT * FROM fraud_evidence WHERE day = {month:Date}),
    {unreliable:Array(String)} AS unreliable,
    standing_evidence AS (
        SELECT * FROM all_evidence WHERE kind != '' AND NOT hasAny(witnesses, unreliable)
        UNION ALL
        SELECT * REPLACE ('terminal_anomaly' AS rule, 'wrong_clock' AS kind, terminal_name(operator, terminal) AS subject, 'wrong_clock' AS scope,
            CAST([], 'Array(String)') AS facts, toUInt64(0) AS loss_key, toUInt32(0) AS seller, '' AS product)
        FROM (SELECT * FROM all_evidence WHERE notEmpty(witnesses) AND has(unreliable, terminal_witness(operator, terminal)))
    ),
    -- A product's price: the imported one, else the mean of the month's sales.
    known_prices AS (
        SELECT product, argMin(price, (rank, price)) AS price_known FROM (
            SELECT product, price_cents AS price, 1 AS rank FROM prices WHERE {month:Date} BETWEEN valid_from AND valid_until
            UNION ALL
            SELECT product, intDiv(sum(cents), toInt64(sum(issuances))), 2 FROM fraud_feeds WHERE day IN {issuance_months:Array(Date)} AND day <= {month:Date} GROUP BY product
            UNION ALL
            SELECT product, intDiv(sum(gross_cents), greatest(sum(tickets), 1)), 3 FROM month_totals GROUP BY product
        )
        WHERE price > 0
        GROUP BY product
    ),
    coalesce(nullIf(price_cents, 0), nullIf(price_known, 0),
        if(is_deutschlandticket(e.product), {deutschlandticket_prices:Array(Int64)}[toInt32OrZero(right(e.product, 1)) - 4], 0)) AS price,
    toUInt128(event_id) != 0 AS is_event
SELECT {month:Date} AS day, rule, subject, scope, argMin((e.kind, e.facts), (time, event_id, e.kind, e.facts)) AS first, first.1 AS kind, first.2 AS facts,
    groupUniqArrayIf(e.product, pv_of(e.product) != 0) AS products, groupUniqArrayIf(seller, seller != 0) AS sellers,
    groupUniqArrayIf(operator, operator != 0) AS operators,
    min(time) AS first_time, max(time) AS last_time,
    arraySlice(arraySort(groupUniqArrayIf((time, event_id), is_event)), 1, {max_evidence:UInt32}) AS evidence,
    uniqExactIf(event_id, is_event AND events > 0) + sumIf(events, NOT is_event) AS evidence_count,
    arraySum(arrayMap(l -> l.2, arrayCompact(l -> l.1, arrayReverseSort(groupUniqArrayIf((loss_key, toInt64(round(price * lost_tickets))), loss_key != 0))))) AS loss_cents,
    min(e.due) AS due, groupUniqArrayArray(e.unless_issued) AS unless_issued
FROM standing_evidence AS e
LEFT JOIN known_prices AS p ON p.product = e.product
GROUP BY rule, subject, scope
