-- Merging costs more than inserting. With many parts in each merge, a row is merged two or three
-- times in its life, and not five or six.
ALTER TABLE control_rows MODIFY SETTING min_parts_to_merge_at_once = 20;

ALTER TABLE payload_rows MODIFY SETTING min_parts_to_merge_at_once = 20;

ALTER TABLE receipt_rows MODIFY SETTING min_parts_to_merge_at_once = 20;

-- The first merge interleaves rows, which costs a third less into a part of one file.
ALTER TABLE control_rows MODIFY SETTING min_bytes_for_wide_part = 268435456;
