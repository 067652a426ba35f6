-- Like changed_controls.sql, with the columns that the view hides.
changed_controls AS (
    SELECT *, toDate(time) AS day FROM control_rows FINAL
    WHERE time >= toDateTime64({first:Date}, 3, 'Europe/Berlin') AND time < toDateTime64({last:Date} + 1, 3, 'Europe/Berlin')
        AND toDate(time) IN {days:Array(Date)}
);
