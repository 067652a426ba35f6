CREATE TABLE baseline ENGINE = MergeTree ORDER BY (ticket, time) AS SELECT ticket, time, stop FROM control_rows;
OPTIMIZE TABLE baseline FINAL
