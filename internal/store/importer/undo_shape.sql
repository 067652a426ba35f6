SELECT
    assumeNotNull((SELECT sorting_key FROM system.tables WHERE database = currentDatabase() AND name = {table:String})),
    (SELECT groupArray(name) FROM system.columns WHERE database = currentDatabase() AND table = {table:String})
