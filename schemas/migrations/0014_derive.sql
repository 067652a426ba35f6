-- blocks:  which parts the partition had once it was computed. A record holds only while it has them.
-- content: a hash of its rows, by which the tables that read it tell whether it changed.
ALTER TABLE derived_days ADD COLUMN IF NOT EXISTS blocks UInt64, ADD COLUMN IF NOT EXISTS content UInt64;

-- derived_days now also says how current the dashboard is.
DROP TABLE IF EXISTS dashboard_refreshes SYNC;
