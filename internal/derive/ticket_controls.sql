-- Its migration says what the columns mean.
WITH
    -- Coordinates far from Germany are swapped, truncated or no fix.
    ((y, x) -> ifNull(y BETWEEN 42 AND 58 AND x BETWEEN -2 AND 20, false)) AS is_place,
    (t -> toUInt32(least(greatest(toInt64(assumeNotNull(t)), 0), 4200000000))) AS in_seconds,
    ((s, n) -> if(ifNull(s, 0) = 0 OR ifNull(n, 0) = 0, 0, bitShiftLeft(toUInt64(assumeNotNull(s)), 32) + assumeNotNull(n))) AS sam_action,
    ((hash, org, second) -> hash + bitShiftLeft(toUInt64(org), 32) + toUInt64(second)) AS meeting,
    -- A control is evidence about the ticket that it names if a signature verified under a good
    -- key, or the terminal vouches for a card or a record. A record is none if the scan of the
    -- same control shows a bad signature, a bad key or a specimen.
    check_production != 'failed' AND check_key != 'failed'
        AND (signature = 'valid' OR signature = 'unchecked' AND (medium = 'card' OR NOT has_payload))
        AND (has_payload OR medium = 'card' OR meeting(ticket_hash, operator, toInt64(time)) NOT IN (
            SELECT meeting(cityHash64(arrayJoin(arrayPushFront(other_tickets, ticket))), operator, toInt64(time) + arrayJoin([-2, -1, 0, 1, 2]))
            FROM changed_controls
            WHERE has_payload AND (signature = 'invalid' OR check_key = 'failed' OR check_production = 'failed'))) AS says_something
SELECT day, ticket, time, event_id, operator, terminal, line, has_payload, accepted, transaction_type, counter, medium, signature, issuer, key_id,
    product, seller, tariff, room, price_level, eav_code, price_cents, pv, content_hash, passenger, device_bound, check_key, check_production, verdict, reasons,
    if(is_place(c.lat, c.lon), toFloat32(assumeNotNull(c.lat)), 0) AS lat,
    if(is_place(c.lat, c.lon), toFloat32(assumeNotNull(c.lon)), 0) AS lon,
    if(is_place(c.stop_lat, c.stop_lon), assumeNotNull(c.stop_lat), 0) AS stop_lat,
    if(is_place(c.stop_lat, c.stop_lon), assumeNotNull(c.stop_lon), 0) AS stop_lon,
    if(c.valid_from IS NULL, NULL, in_seconds(c.valid_from)) AS valid_from,
    if(c.valid_until IS NULL, NULL, in_seconds(c.valid_until)) AS valid_until,
    if(c.issued_at IS NULL, NULL, in_seconds(c.issued_at)) AS issued_at,
    cityHash64(ticket) AS ticket_hash,
    arrayMap(t -> cityHash64(t), other_tickets) AS other_hashes,
    startsWith(ticket, 'uic:') OR arrayExists(t -> startsWith(t, 'uic:'), other_tickets) AS is_uic,
    if(stop = '', 0, toUInt32(cityHash64(stop))) AS stop_hash,
    if(line = '' AND trip = '', 0, toUInt32(cityHash64(line) + 3 * cityHash64(trip))) AS trip_hash,
    sam_action(sam, sam_sequence) AS terminal_action,
    sam_action(issuing_sam, issuing_sam_sequence) AS issuing_action,
    if(device_time IS NULL, NULL, toInt32(least(greatest(toInt64(time) - toInt64(assumeNotNull(device_time)), -2000000000), 2000000000))) AS stamp_age,
    verdict = 'invalid' OR NOT ifNull(accepted, true) OR ifNull(abs(stamp_age) > 300, false) AS is_odd,
    NOT has_payload AND medium != 'card' AND NOT ifNull(accepted, true) AS refused,
    if(signature = 'invalid', 3, multiIf(verdict = 'valid', 6, verdict = 'invalid', 5, 4) - 4 * (NOT has_payload AND type = 'TXESTBER')) AS ride_grade,
    -- Hashed one by one, each distinct text is hashed once.
    intHash64(operator) + 3 * cityHash64(line) + 5 * cityHash64(product) + 7 * cityHash64(tariff) AS ride_kind,
    -- Without a trip, an hour of one terminal stands for the vehicle. Terminal types 1, 6 and 15 are at the door.
    toUInt8(intHash64(if(trip = '', cityHash64(terminal) + intDiv(toUInt64(time), 3600), trip_hash + toUInt64(day)) + 3 * intHash64(operator)) % 64
        + 64 * (check_mode = 'door' OR check_mode != 'roving' AND (ifNull(transaction_type, 0) = 2 OR match(terminal, '^(1|6|15):[0-9]+:[0-9]+$')))) AS ride_check,
    says_something AS is_evidence, write_id
FROM changed_controls AS c
