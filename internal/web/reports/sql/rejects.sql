SELECT stored_at, source, partition, place AS offset, code, reason,
    concat(largest_first(toUnixTimestamp(stored_at)), leftPad(toString(place), 20, '0'), toString(reject_id), source, toString(partition)) AS sort_key
FROM (SELECT *, position AS place FROM visible_rejects)
