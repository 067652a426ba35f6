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
    -- A run is the scans on one line and trip without a pause: a validator at the door falls silent between stops.
    arrayMap((s, key_before) -> s.3 != key_before, scans, arrayShiftRight(scans.3, 1, 1)) AS boards,
    arrayDifference(scans.1) AS pauses,
    arrayMap((b, pause) -> b OR pause > 45 * 1000, boards, pauses) AS run_begins,
    -- A terminal with one run on most trips, and no check-in, is an inspector's.
    arraySum(boards) AS trips,
    trips >= 3 AND length(scans) >= 2 * trips AND 3 * (arraySum(run_begins) - trips) <= trips AND NOT has(scans.3, 0) AS inspects,
    -- A walk through the vehicle outlasts a pause at one stop, and an inspector's also a short one between two.
    arrayMap((s, b, pause, stop_before) -> b OR pause > multiIf(s.4 = stop_before, {check_pause:Int64}, inspects, 150, 45) * 1000,
        scans, boards, pauses, arrayShiftRight(scans.4, 1)) AS walk_begins,
    (begins -> arrayFilter(span -> (span.1).3 != 0 AND (span.2).1 - (span.1).1 > {purchase_margin:Int64} * 1000,
        arrayZip(arrayFilter((s, b) -> b, scans, begins), arrayFilter((s, b) -> b, scans, arrayShiftLeft(begins, 1, 1))))) AS spans_from
SELECT day, operator, terminal, length(scans) AS controls,
    fromUnixTimestamp64Milli(scans[1].1) AS first_time, fromUnixTimestamp64Milli(scans[-1].1) AS last_time,
    stamps, agreeing_stamps, vouched, line, mapFromArrays(mix_counts.1, mix_counts.2) AS mix,
    fromUnixTimestamp64Milli(burst_starts[1]) AS burst_start,
    fromUnixTimestamp64Milli(burst_starts[-1] + {burst_seconds:UInt32} * 1000) AS burst_end,
    length(burst_starts) AS bursts,
    countEqual(showings, {replay_rounds:UInt32}) AS repeated_tickets,
    arrayCount(n -> n >= {replay_rounds:UInt32}, showings) + repeated_tickets * ({replay_rounds:UInt32} - 1) AS repeated_controls,
    -- The lowest hashes of three tickets in a row: days that share sequences share these too.
    arraySlice(arrayPartialSort(64, arrayDistinct(arraySlice(arrayMap((a, b, c) -> cityHash64(a, b, c),
        tickets, arrayShiftLeft(tickets, 1), arrayShiftLeft(tickets, 2)), 1, -2))), 1, 64) AS sequences,
    -- The last figure is 0 for a walk at one stop, 1 for a run, which may pass stops, and 2 for a walk that passes one.
    arrayConcat(arrayMap(span -> ((span.1).1, (span.2).1, 1), spans_from(run_begins)),
        arrayMap(span -> ((span.1).1, (span.2).1, if((span.1).4 = (span.2).4, 0, 2)), spans_from(walk_begins))) AS checks
FROM (
    SELECT day, operator, terminal, toString(min(c.line)) AS line, countIf(device_time IS NOT NULL AND signature = 'valid') AS stamps,
        countIf(signature = 'valid' AND abs(toInt64(time) - toInt64(device_time)) <= {clock_tolerance:Int64}) AS agreeing_stamps,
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
