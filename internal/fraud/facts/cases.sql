-- Condenses the month's evidence. Rows that rest on a doubted witness make a case apart: a lead.
WITH
    month_doubts AS (SELECT witness, doubt AS witness_doubt FROM fraud_doubts WHERE day = {month:Date}),
    weighed AS (
        SELECT e.* REPLACE (if(witness_doubt != '', witness_doubt, e.doubt) AS doubt, if(witness_doubt != '', witness, e.doubted) AS doubted), witness_doubt
        FROM (SELECT *, arrayFirst(w -> w IN (SELECT witness FROM month_doubts), witnesses) AS witness FROM month_evidence) AS e
        LEFT JOIN month_doubts USING witness
    ),
    -- A terminal that contradicts the others is a lead itself.
    cited AS (
        SELECT * REPLACE (if(on_terminal, 'terminal_anomaly', rule) AS rule, if(on_terminal, 'wrong_clock', kind) AS kind,
            if(on_terminal, doubted, subject) AS subject, if(on_terminal, 'wrong_clock', scope) AS scope,
            mapFilter((name, value) -> value != '' AND NOT on_terminal, facts) AS facts, if(on_terminal, 0, loss_key) AS loss_key)
        FROM weighed
        ARRAY JOIN if(witness_doubt = 'contradicting_terminal' AND doubted = terminal_name(event.operator, event.terminal), [false, true], [false]) AS on_terminal
    ),
    known_prices AS (
        SELECT product, argMin(price, (rank, price)) AS known_price, argMin(origin, rank) AS known_from FROM (
            SELECT toString(product) AS product, price_cents AS price, 1 AS rank, 'price_list' AS origin FROM prices WHERE {month:Date} BETWEEN valid_from AND valid_until
            UNION ALL
            SELECT product, intDiv(sum(cents), toInt64(sum(issuances))), 2, 'issuances' FROM fraud_feeds WHERE day <= {month:Date} AND last_end >= month_start GROUP BY product
            UNION ALL
            SELECT total.product, intDiv(sum(total.cents), greatest(sum(total.tickets), 1)), 3, 'totals' FROM month_reports ARRAY JOIN totals AS total GROUP BY total.product
        )
        WHERE price > 0
        GROUP BY product
    ),
    priced AS (
        SELECT *, if(is_forged, '', event.product) AS product, event.time AS time, event.id != no_event AS is_event,
            multiIf(ifNull(price_cents, 0) != 0, 'ticket', known_price != 0 AND NOT is_forged, known_from, is_deutschlandticket(event.product), 'built_in', '') AS price_from,
            multiIf(price_from = 'ticket', assumeNotNull(price_cents), price_from = '', 0,
                price_from = 'built_in', {deutschlandticket_prices:Array(Int64)}[toInt32OrZero(right(event.product, 1)) - 4], known_price) AS price
        FROM (SELECT *, event.product AS named_product FROM cited WHERE kind != '') AS c
        LEFT JOIN (SELECT product AS named_product, known_price, known_from FROM known_prices) AS p USING named_product
    ),
    (e.time, e.event.id, e.kind, toString(e.facts), e.doubt, e.doubted) AS earliest,
    -- Of the rows with one loss_key, the dearest counts.
    arrayCompact((key, cents, tickets) -> key,
        arrayReverseSort(groupUniqArrayIf((loss_key, toInt64(round(price * lost_tickets)), lost_tickets), loss_key != 0))) AS losses
SELECT {month:Date} AS day, rule, subject, scope, e.doubt != '' AS is_lead,
    argMin(e.kind, earliest) AS kind, argMin(e.facts, earliest) AS facts, argMin(e.doubt, earliest) AS doubt, argMin(e.doubted, earliest) AS doubted,
    arraySort(groupUniqArrayIf(product, pv_of(product) != 0)) AS products,
    arraySort(arrayFilter(pv -> pv != 0, groupUniqArrayArray(arrayPushBack(e.pvs, pv_of(event.product))))) AS pvs,
    arraySort(groupUniqArrayIf(event.seller, event.seller != 0 AND NOT is_forged)) AS sellers,
    arraySort(groupUniqArrayIf(event.operator, event.operator != 0)) AS operators,
    min(time) AS first_time, max(time) AS last_time,
    arraySlice(arraySort(groupUniqArrayIf((time, event.id), is_event)), 1, {max_evidence:UInt32}) AS evidence,
    uniqExactIf(event.id, is_event AND events > 0) + sumIf(events, NOT is_event) AS evidence_count,
    arraySum(arrayMap((key, cents, tickets) -> cents, losses)) AS loss_cents,
    arraySum(arrayMap((key, cents, tickets) -> tickets, losses)) AS loss_tickets,
    arraySort(groupUniqArrayIf(price_from, loss_key != 0 AND price_from != '')) AS price_origins,
    min(e.due) AS due, arraySort(groupUniqArrayArray(e.unless_issued)) AS unless_issued, arraySort(groupUniqArrayArray(e.unless_wrong_year)) AS unless_wrong_year
FROM priced AS e
GROUP BY rule, subject, scope, is_lead
