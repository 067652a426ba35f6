-- A device-bound ticket without its container, from another device, or with an old stamp.
-- A stamp from the future is no copy. It only speaks against the terminal's clock.
SELECT multiIf(has(reasons, 'container_missing'), 'no_container', has(reasons, 'device_mismatch'), 'other_device', ifNull(stamp_age, 0) < 0, '', 'stale') AS kind,
    ticket AS subject, event, price_cents, 1 AS loss_key,
    map('checked_at', time_text(time), 'stamped_at', time_text(time - toIntervalSecond(stamp_age))) AS facts,
    if(kind IN ('stale', ''), [witness], []) AS witnesses, notEmpty(witnesses) AS contradicts,
    if(kind = 'stale' AND ifNull(abs(stamp_age - {clock_error:Int64}) <= {clock_tolerance:Int64}, false), 'summer_time', '') AS doubt, witness AS doubted
FROM amiss
WHERE is_evidence AND signature = 'valid'
    AND (hasAny(reasons, ['container_missing', 'device_mismatch', 'stale_device_time']) OR abs(stamp_age) > {device_max_age:Int64} + ambiguous_seconds(time))
UNION ALL
-- Transaction type 27 records a control without Motics.
SELECT 'no_container', ticket, event, price_cents, 1, map('checked_at', time_text(time)), [], false, '', ''
FROM shown
WHERE transaction_type = 27 AND medium = 'barcode' AND NOT has_payload AND NOT refused
    AND ticket_hash IN (SELECT ticket_hash FROM shown WHERE medium = 'motics' AND NOT refused)
