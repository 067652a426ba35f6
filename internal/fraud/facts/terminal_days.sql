-- What each terminal did on a day.
WITH
    -- A ticket held to the reader twice running counts once.
    arrayCompact(s -> ticket_of_scan(s), scans) AS turns,
    arrayMap(s -> millis_of_scan(s), turns) AS times,
    arrayMap(s -> ticket_of_scan(s), turns) AS tickets,
    -- A terminal that reports whole minutes seems to scan each minute's tickets at once.
    if(length(times) > 1 AND times[1] != times[-1] AND arrayAll(t -> t % 60000 = 0, times),
        intDiv({burst_tickets:UInt32} * 60, {burst_seconds:UInt32}), {burst_tickets:UInt32}) AS burst_size,
    arrayFilter((t, last) -> last >= 0 AND last - t <= {burst_seconds:UInt32} * 1000, times, arrayShiftLeft(times, burst_size - 1, toInt32(-1))) AS burst_starts,
    arrayEnumerateUniq(tickets) AS rounds,
    toInt64(toDateTime(day, 'Europe/Berlin')) * 1000 AS midnight,
    arraySplit((pv, before) -> pv != before, pvs, arrayShiftRight(pvs, 1)) AS pv_runs
SELECT day, operator, terminal, length(scans) AS controls, door_checks, fromUnixTimestamp64Milli(midnight + millis_of_scan(scans[-1])) AS last_time,
    stamps, agreeing_stamps, agreeing_seconds, arraySort(arrayMap(i -> off_ages[indexOf(off_tickets, i)], arrayDistinct(off_tickets))) AS stamp_errors, vouched, line_hash,
    -- The Deutschlandticket counts as PV 0.
    mapFilter((pv, n) -> n > 0, mapFromArrays(arrayPushFront(arrayMap(run -> run[1], pv_runs), toUInt32(0)),
        arrayPushFront(arrayMap(run -> length(run), pv_runs), deutschlandtickets))) AS mix,
    fromUnixTimestamp64Milli(midnight + burst_starts[1]) AS burst_start,
    fromUnixTimestamp64Milli(midnight + burst_starts[-1] + {burst_seconds:UInt32} * 1000) AS burst_end,
    length(burst_starts) AS bursts,
    countEqual(rounds, {replay_rounds:UInt32}) AS repeated_tickets,
    arrayCount(n -> n >= {replay_rounds:UInt32}, rounds) + repeated_tickets * ({replay_rounds:UInt32} - 1) AS repeated_controls,
    -- The lowest hashes of three tickets in a row: days that share sequences share these too.
    arraySlice(arrayCompact(arraySort(arraySlice(arrayMap((a, b, c) -> toUInt32(a + 3 * b + 7 * c),
        tickets, arrayShiftLeft(tickets, 1), arrayShiftLeft(tickets, 2)), 1, -2))), 1, 64) AS sequences
FROM (
    WITH
        signature = 'valid' AND stamp_age IS NOT NULL AS is_stamped,
        assumeNotNull(stamp_age) AS age,
        is_stamped AND abs(age) <= {clock_tolerance:Int64} AS agrees
    SELECT any(c.day) AS day, any(c.operator) AS operator, any(c.terminal) AS terminal, min(toUInt32(cityHash64(line))) AS line_hash,
        countIf(bitTest(ride_check, 6)) AS door_checks,
        countIf(is_stamped) AS stamps, countIf(agrees) AS agreeing_stamps, sumIf(age, agrees) AS agreeing_seconds,
        groupArraySortedIf(64)((age, ticket_hash), is_stamped AND NOT agrees) AS off_stamps,
        arrayMap((seconds, hash) -> seconds, off_stamps) AS off_ages, arrayMap((seconds, hash) -> hash, off_stamps) AS off_tickets,
        -- A clock that is a year off would fail a signed ticket that lasts only months.
        max(signature = 'valid' AND verdict = 'valid' AND ifNull(seconds_between(valid_from, valid_until) < 200 * 86400, false)) AS vouched,
        arraySort(groupArray(scan_of(toUnixTimestamp64Milli(time) - toInt64(toDateTime(c.day, 'Europe/Berlin')) * 1000, ticket_hash))) AS scans,
        countIf(product != '' AND tariff = 'Deutschlandticket') AS deutschlandtickets,
        arraySort(groupArrayIf(pv, pv != 0 AND tariff != 'Deutschlandticket')) AS pvs
    FROM ticket_controls AS c
    WHERE c.day IN {days:Array(Date)}
    -- One number is a much faster key than three columns.
    GROUP BY cityHash64(c.terminal) + bitShiftLeft(toUInt64(c.operator), 16) + toUInt16(c.day)
)
SETTINGS max_block_size = 8192
