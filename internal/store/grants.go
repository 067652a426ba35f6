package store

// Grants lists what the user of a server needs to run every command on a database, each as it
// follows the word GRANT. docs/reference/storage.md has the same list.
func Grants(database string) []string {
	var grants []string
	for _, privilege := range []string{"SELECT", "INSERT", "ALTER", "CREATE TABLE", "CREATE VIEW", "DROP TABLE", "DROP VIEW", "TRUNCATE", "OPTIMIZE"} {
		grants = append(grants, privilege+" ON "+database+".*")
	}
	for _, table := range []string{"parts", "mutations", "processes", "clusters"} {
		grants = append(grants, "SELECT ON system."+table)
	}
	for _, engine := range []string{"MergeTree", "ReplacingMergeTree", "Null"} {
		grants = append(grants, "TABLE ENGINE ON "+engine)
	}
	return grants
}
