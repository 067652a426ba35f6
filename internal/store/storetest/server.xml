<clickhouse>
    <!-- This file is its own list of users. -->
    <users_config>{{html .Path}}</users_config>
    <display_name>{{.DisplayName}}</display_name>
    <timezone>UTC</timezone>
    <access_control_improvements>
        <select_from_system_db_requires_grant>true</select_from_system_db_requires_grant>
        <table_engines_require_grant>true</table_engines_require_grant>
    </access_control_improvements>
    <database_atomic_delay_before_drop_table_sec>0</database_atomic_delay_before_drop_table_sec>

    <quotas><default/></quotas>
    <profiles>
        <default/>
        {{- range .Users}}
        <{{.Name}}_profile><implicit_select>0</implicit_select><readonly>{{.ReadOnly}}</readonly></{{.Name}}_profile>
        {{- end}}
    </profiles>
    <users>
        <default>
            <password/>
            <networks><ip>127.0.0.1</ip></networks>
            <profile>default</profile>
        </default>
        {{- range .Users}}
        <{{.Name}}>
            <password>{{$.Password}}</password>
            <networks><ip>127.0.0.1</ip></networks>
            <profile>{{.Name}}_profile</profile>
            <grants>{{range .Grants}}<query>GRANT {{html .}}</query>{{end}}</grants>
        </{{.Name}}>
        {{- end}}
    </users>
</clickhouse>
