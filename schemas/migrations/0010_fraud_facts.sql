-- The next run fills these, because a changed query computes its table anew.

-- The phones' stamps that are within the clock tolerance of the terminal's time.
ALTER TABLE fraud_terminal_days ADD COLUMN IF NOT EXISTS agreeing_stamps UInt64;

-- The place is only a stop, of a line that leaves its town.
ALTER TABLE fraud_jumps ADD COLUMN IF NOT EXISTS may_have_moved_on Bool;

-- An issuance of the ticket is for the claim's period.
ALTER TABLE fraud_standings ADD COLUMN IF NOT EXISTS matched Bool;
