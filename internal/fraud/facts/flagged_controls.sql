-- The few controls that say by themselves that something is wrong.
SELECT * FROM ticket_controls
WHERE day IN {days:Array(Date)} AND (is_odd OR {device_max_age:Int64} < 300)
    AND (verdict = 'invalid' AND (signature != 'valid' OR check_key = 'failed' OR check_production = 'failed' OR passenger != 0
            OR hasAny(reasons, ['container_missing', 'device_mismatch', 'stale_device_time']))
        OR passenger != 0 AND accepted = false
        OR abs(stamp_age) > {device_max_age:Int64})
