-- Rows are counted as they lie, so a merge of duplicates can make a draft look stale.
SELECT assumeNotNull(toString((
    (SELECT max(version) FROM import_rows WHERE kind NOT IN ('keys', 'revocations', 'stops', 'blocklist')),
    (SELECT count() FROM issuance_rows WHERE valid_from < {end:DateTime}),
    (SELECT count() FROM return_rows),
    (SELECT count() FROM control_rows WHERE time < {end:DateTime}),
    (SELECT count() FROM event_changes),
    (SELECT count() FROM husst_record_rows)
)))
