WITH {device_max_age:Int64} + ambiguous_seconds(time) AS max_age
SELECT event_id, time, operator, terminal, seller, product, price_cents, ticket AS subject, 1 AS loss_key,
    -- A stamp from the future is no copy. It only speaks against the terminal's clock.
    multiIf(has(reasons, 'container_missing'), 'no_container', has(reasons, 'device_mismatch'), 'other_device', ifNull(stamp_age, 0) < 0, '', 'stale') AS kind,
    if(kind IN ('stale', ''), [terminal_witness(operator, terminal)], []) AS witnesses
FROM flagged_controls
WHERE signature = 'valid' AND check_key != 'failed' AND check_production != 'failed'
    AND (hasAny(reasons, ['container_missing', 'device_mismatch', 'stale_device_time']) OR abs(stamp_age) > max_age)
UNION ALL
-- Transaction type 27 is a control without Motics.
SELECT event_id, time, operator, terminal, seller, product, price_cents, ticket, 1, 'no_container', []
FROM accused_controls
WHERE transaction_type = 27
