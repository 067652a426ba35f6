-- A forged barcode can claim any identity, so it links none.
SELECT groupUniqArray(time) AS times, CAST([], 'Array(String)') AS events,
    arrayDistinct(arrayConcat({tickets:Array(String)}, groupUniqArrayArrayIf(tickets, signature != 'invalid'))) AS identities, groupUniqArray(stop) AS stops
FROM visible_controls
WHERE time IN (
        SELECT time FROM ticket_number_rows
        WHERE number_hash IN (SELECT number_hash_of(arrayJoin({tickets:Array(String)})))
            AND ticket_hash IN (SELECT toUInt32(cityHash64(arrayJoin({tickets:Array(String)})))) AND chosen_day(day))
    AND hasAny(tickets, {tickets:Array(String)})
