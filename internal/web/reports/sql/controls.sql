-- The cursor's time lets the read start there, and the limit lets it stop early.
SELECT *, concat(earliest_first(time), toString(event_id)) AS sort_key
FROM visible_controls
WHERE time >= greatest(period_start, fromUnixTimestamp64Milli(toInt64OrZero(left({after:String}, 15)), 'Europe/Berlin')) AND time < period_end
    AND chosen_operator(operator) AND chosen_product(tariff, product)
    AND ({verdict:String} = '' OR toString(verdict) = {verdict:String})
    AND sort_key > {after:String}
ORDER BY time, sort_key
LIMIT {limit:UInt32}
