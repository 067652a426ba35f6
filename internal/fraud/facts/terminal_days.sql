-- What each terminal did on a day. Arrays of numbers are several times faster than arrays of
-- tuples, so a scan is packed: 27 bits for the millisecond of the day, and below them 37 bits of
-- its ticket's hash (in showings), or 19 of its trip's and 18 of its stop's (in scans).
WITH
    (scan -> toInt32(bitShiftRight(scan, 37))) AS millis_of,
    (scan -> toUInt32(bitAnd(bitShiftRight(scan, 18), 0x7FFFF))) AS trip_of,
    (scan -> toUInt32(bitAnd(scan, 0x3FFFF))) AS stop_of,
    (d -> toInt64(toDateTime(d, 'Europe/Berlin')) * 1000) AS midnight_of,
    -- A ticket held to the reader twice running counts once.
    arrayCompact(s -> bitAnd(s, 0x1FFFFFFFFF), showings) AS turns,
    arrayMap(s -> millis_of(s), turns) AS times,
    arrayMap(s -> bitAnd(s, 0x1FFFFFFFFF), turns) AS tickets,
    -- A terminal that reports whole minutes seems to scan each minute's tickets at once.
    if(length(times) > 1 AND times[1] != times[-1] AND arrayAll(t -> t % 60000 = 0, times),
        intDiv({burst_tickets:UInt32} * 60, {burst_seconds:UInt32}), {burst_tickets:UInt32}) AS burst_size,
    arrayFilter((t, last) -> last >= 0 AND last - t <= {burst_seconds:UInt32} * 1000, times, arrayShiftLeft(times, burst_size - 1, toInt32(-1))) AS burst_starts,
    arrayEnumerateUniq(tickets) AS rounds,
    -- A run is the scans on one line and trip without a pause: a validator at the door falls silent between stops.
    arrayShiftRight(scans, 1, bitXor(scans[1], 0x40000)) AS befores,
    arrayMap((s, before) -> trip_of(s) != trip_of(before), scans, befores) AS boards,
    arrayMap((s, before) -> millis_of(s) - millis_of(before), scans, befores) AS pauses,
    arrayMap((b, pause) -> b OR pause > 45 * 1000, boards, pauses) AS run_begins,
    -- A terminal with one run on most trips, and no check-in, is an inspector's.
    arraySum(boards) AS trips,
    trips >= 3 AND length(scans) >= 2 * trips AND 3 * (arraySum(run_begins) - trips) <= trips AND always_on_trip AS inspects,
    -- A walk through the vehicle outlasts a pause at one stop, and an inspector's also a short one between two.
    arrayMap((s, before, b, pause) -> b OR pause > multiIf(stop_of(s) = stop_of(before), {check_pause:Int64}, inspects, 150, 45) * 1000,
        scans, befores, boards, pauses) AS walk_begins,
    (begins -> arrayFilter(span -> trip_of(span.1) != 0 AND millis_of(span.2) - millis_of(span.1) > {purchase_margin:Int64} * 1000,
        arrayZip(arrayFilter((s, b) -> b, scans, begins), arrayFilter((s, b) -> b, scans, arrayShiftLeft(begins, 1, 1))))) AS spans_from,
    midnight_of(day) AS midnight,
    arraySplit((pv, before) -> pv != before, pvs, arrayShiftRight(pvs, 1)) AS pv_runs
SELECT day, operator, terminal, length(scans) AS controls,
    fromUnixTimestamp64Milli(midnight + millis_of(scans[1])) AS first_time, fromUnixTimestamp64Milli(midnight + millis_of(scans[-1])) AS last_time,
    stamps, agreeing_stamps, vouched, line_hash,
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
        tickets, arrayShiftLeft(tickets, 1), arrayShiftLeft(tickets, 2)), 1, -2))), 1, 64) AS sequences,
    -- The last figure is 0 for a walk at one stop, 1 for a run, which may pass stops, and 2 for a walk that passes one.
    arrayConcat(arrayMap(span -> (midnight + millis_of(span.1), midnight + millis_of(span.2), 1), spans_from(run_begins)),
        arrayMap(span -> (midnight + millis_of(span.1), midnight + millis_of(span.2), if(stop_of(span.1) = stop_of(span.2), 0, 2)), spans_from(walk_begins))) AS checks
FROM (
    WITH
        bitShiftLeft(toUInt64(toUnixTimestamp64Milli(time) - midnight_of(c.day)), 37) AS moment,
        trip_hash != 0 AND ifNull(transaction_type, 0) != 2 AS on_trip,
        signature = 'valid' AS is_verified
    SELECT any(c.day) AS day, any(c.operator) AS operator, any(c.terminal) AS terminal, min(toUInt32(cityHash64(line))) AS line_hash,
        countIf(is_verified AND stamp_age IS NOT NULL) AS stamps,
        countIf(is_verified AND ifNull(abs(stamp_age) <= {clock_tolerance:Int64}, false)) AS agreeing_stamps,
        -- A clock that is a year off would fail a signed ticket that lasts only months.
        max(is_verified AND verdict = 'valid' AND ifNull(toInt64(valid_until) - toInt64(valid_from) < 200 * 86400, false)) AS vouched,
        min(on_trip) AS always_on_trip,
        arraySort(groupArray(moment + bitShiftRight(ticket_hash, 27))) AS showings,
        arraySort(groupArray(moment + bitShiftLeft(toUInt64(on_trip * (1 + trip_hash % 0x7FFFF)), 18) + bitAnd(stop_hash, 0x3FFFF))) AS scans,
        countIf(product != '' AND tariff = 'Deutschlandticket') AS deutschlandtickets,
        arraySort(groupArrayIf(pv, pv != 0 AND tariff != 'Deutschlandticket')) AS pvs
    FROM ticket_controls AS c
    WHERE c.day IN {days:Array(Date)}
    GROUP BY cityHash64(c.terminal) + bitShiftLeft(toUInt64(c.operator), 16) + toUInt16(c.day)
)
SETTINGS max_block_size = 8192
