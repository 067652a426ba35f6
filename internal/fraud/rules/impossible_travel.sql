SELECT *, 'too_far' AS kind, ticket AS subject, [toString(round(km)), toString(ceil(seconds / 60))] AS facts, 1 AS loss_key,
    arraySort(arrayDistinct(arrayFlatten(groupArray(
        arrayConcat([terminal_witness(operator, terminal)], if(by_stop, [concat('stop:', stop)], []))) OVER (PARTITION BY jump)))) AS witnesses
FROM fraud_jumps
WHERE day >= {month:Date} AND day < toDate(month_end)
    AND jump NOT IN (SELECT jump FROM fraud_jump_doubts WHERE day >= {month:Date} AND day < toDate(month_end))
