changed_controls AS (
    SELECT * FROM controls
    WHERE time >= toDateTime64({first:Date}, 3, 'Europe/Berlin') AND time < toDateTime64({last:Date} + 1, 3, 'Europe/Berlin')
        AND toDate(time) IN {days:Array(Date)}
);
