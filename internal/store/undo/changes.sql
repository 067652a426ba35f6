INSERT INTO event_change_rows
SELECT {begun_at:DateTime64(3)}, 'undo', {stream:UInt64}, {file:String}, {sha256:String}, kind, day, last_day, count(), countIf(fate = 'removed')
FROM undo_plan
WHERE undo = {undo:UUID} AND fate IN ('removed', 'restored')
GROUP BY kind, day, last_day
