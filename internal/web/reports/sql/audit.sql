-- A ticket's entries include those about its cases.
SELECT *, concat(largest_first(toUnixTimestamp64Milli(time)), toString(id)) AS sort_key
FROM visible_audit
WHERE time >= period_start AND time < period_end
    AND ({actor:String} = '' OR actor = {actor:String})
    AND ({action:String} = '' OR action = {action:String})
    AND ({ticket:String} = '' OR subject = {ticket:String} OR has(splitByChar(' ', detail), {ticket:String})
        OR subject IN (SELECT id FROM visible_findings AS f WHERE {ticket:String} != '' AND f.subject = {ticket:String}))
