<clickhouse>
    <users_config>{{html .Users}}</users_config>
    <timezone>Europe/Berlin</timezone>

    <!-- Offsets are committed once an insert returns, so it must be on disk by then. -->
    <merge_tree>
        <fsync_after_insert>1</fsync_after_insert>
        <fsync_part_directory>1</fsync_part_directory>
        <!-- Merged parts replace durable ones, so they must be durable too. -->
        <min_rows_to_fsync_after_merge>1</min_rows_to_fsync_after_merge>
        <!-- A merge's sources must outlast the time in which a failed write stops the engine. -->
        <old_parts_lifetime>60</old_parts_lifetime>
        <!-- Broken parts are reported. They must not keep a table from loading the sources that replace them. -->
        <max_suspicious_broken_parts>1000000</max_suspicious_broken_parts>
        <max_suspicious_broken_parts_bytes>1000000000000000</max_suspicious_broken_parts_bytes>
        <!-- Statistics of every column would be computed in each merge, and no query of ours gains by them. -->
        <auto_statistics_types></auto_statistics_types>
    </merge_tree>
    <database_atomic_delay_before_drop_table_sec>0</database_atomic_delay_before_drop_table_sec>

    <!-- The defaults are 5 GiB each. -->
    <mark_cache_size>134217728</mark_cache_size>
    <index_mark_cache_size>33554432</index_mark_cache_size>
    <primary_index_cache_size>134217728</primary_index_cache_size>
    <query_condition_cache_size>16777216</query_condition_cache_size>

    <storage_configuration>
        <disks>
            <!-- The engine ignores a write that fails, so inserts and merges must stop well before one can. -->
            <default>
                <keep_free_space_bytes>{{.Reserve}}</keep_free_space_bytes>
            </default>
            <{{.BackupDisk}}>
                <type>local</type>
                <path>{{html .Backups}}/</path>
            </{{.BackupDisk}}>
        </disks>
    </storage_configuration>
    <backups>
        <allowed_disk>{{.BackupDisk}}</allowed_disk>
    </backups>
</clickhouse>
