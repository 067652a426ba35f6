-- The few controls that say by themselves that something is wrong.
SELECT * FROM ticket_controls
WHERE day IN {days:Array(Date)}
    AND (verdict = 'invalid' AND (signature != 'valid' OR check_key = 'failed' OR check_production = 'failed' OR passenger != 0
            OR hasAny(reasons, ['container_missing', 'device_mismatch', 'stale_device_time']))
        OR passenger != 0 AND accepted = false
        OR abs(toInt64(time) - toInt64(device_time)) > {device_max_age:Int64})
