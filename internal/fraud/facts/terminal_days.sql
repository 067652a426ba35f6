-- What each terminal did on a day. A ticket held to the reader twice running counts once.
WITH
    arrayFilter((s, before) -> s.2 != before, scans, arrayShiftRight(scans.2, 1)) AS turns,
    turns.1 AS times,
    turns.2 AS tickets,
    -- A terminal that reports whole minutes seems to scan each minute's tickets at once.
    if(length(times) > 1 AND times[1] != times[-1] AND arrayAll(t -> t % 60000 = 0, times),
        intDiv({burst_tickets:UInt32} * 60, {burst_seconds:UInt32}), {burst_tickets:UInt32}) AS burst_size,
    arrayFilter((t, last) -> last > 0 AND last - t <= {burst_seconds:UInt32} * 1000, times, arrayShiftLeft(times, burst_size - 1)) AS burst_starts,
    arrayEnumerateUniq(tickets) AS showings,
    -- A check is a run of scans on one line and trip. An inspector scans on while the vehicle
    -- reaches the next stop, but a validator at the door falls silent between stops.
    arrayMap((s, time_before, key_before, stop_before) -> s.3 != key_before OR s.1 - time_before > if(s.4 = stop_before, {check_pause:Int64}, 45) * 1000,
        scans, arrayShiftRight(scans.1, 1), arrayShiftRight(scans.3, 1), arrayShiftRight(scans.4, 1)) AS begins,
    arrayFilter((s, b) -> b, scans, begins) AS openings,
    arrayFilter((s, b) -> b, scans, arrayShiftLeft(begins, 1, 1)) AS closings
SELECT day, operator, terminal, length(scans) AS controls,
    fromUnixTimestamp64Milli(scans[1].1) AS first_time, fromUnixTimestamp64Milli(scans[-1].1) AS last_time,
    stamps, vouched, line, mapFromArrays(mix_counts.1, mix_counts.2) AS mix,
    fromUnixTimestamp64Milli(burst_starts[1]) AS burst_start,
    fromUnixTimestamp64Milli(burst_starts[-1] + {burst_seconds:UInt32} * 1000) AS burst_end,
    length(burst_starts) AS bursts,
    countEqual(showings, {replay_rounds:UInt32}) AS repeated_tickets,
    arrayCount(n -> n >= {replay_rounds:UInt32}, showings) + repeated_tickets * ({replay_rounds:UInt32} - 1) AS repeated_controls,
    -- The lowest hashes of three tickets in a row: days that share sequences share these too.
    arraySlice(arrayPartialSort(64, arrayDistinct(arraySlice(arrayMap((a, b, c) -> cityHash64(a, b, c),
        tickets, arrayShiftLeft(tickets, 1), arrayShiftLeft(tickets, 2)), 1, -2))), 1, 64) AS sequences,
    arrayFilter((c, key) -> key != 0 AND c.2 - c.1 > {purchase_margin:Int64} * 1000,
        arrayMap((a, b) -> (a.1, b.1, a.4 != b.4), openings, closings), openings.3) AS checks
FROM (
    SELECT day, operator, terminal, toString(min(c.line)) AS line, countIf(device_time IS NOT NULL AND signature = 'valid') AS stamps,
        -- A clock that is a year off would fail a signed ticket that lasts only months.
        countIf(signature = 'valid' AND verdict = 'valid' AND toInt64(valid_until) - toInt64(valid_from) < 200 * 86400) > 0 AS vouched,
        arraySort(groupArray((toUnixTimestamp64Milli(time), ticket_hash,
            if(trip = '' AND c.line = '' OR ifNull(transaction_type, 0) = 2, 0, cityHash64(c.line, trip)), cityHash64(stop)))) AS scans,
        -- The Deutschlandticket counts as PV 0.
        sumMapIf([if(tariff = 'Deutschlandticket', toUInt32(0), pv)], [toUInt64(1)], product != '') AS mix_counts
    FROM ticket_controls AS c
    WHERE day IN {days:Array(Date)}
    GROUP BY day, operator, terminal
)
SETTINGS max_block_size = 8192
