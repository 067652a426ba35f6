package store

import (
	"context"
	"fmt"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store/sqltext"
)

// Grants lists what the user of a server needs to run every command on a database, each as it
// follows the word GRANT. docs/reference/storage.md has the same list.
func Grants(database string, layout Layout) []string {
	privileges := []string{"SELECT", "INSERT", "ALTER TABLE", "CREATE TABLE", "CREATE VIEW", "DROP TABLE", "DROP VIEW", "TRUNCATE", "OPTIMIZE"}
	systemTables := []string{"parts", "detached_parts", "mutations", "processes"}
	engines := []string{"Null", "MergeTree", "ReplacingMergeTree", "AggregatingMergeTree"}
	switch layout {
	case Replicated:
		privileges = append(privileges, "SYSTEM SYNC REPLICA", "SYSTEM SYNC DATABASE REPLICA")
		systemTables = append(systemTables, "clusters", "replicas")
		engines = []string{"Null", "ReplicatedMergeTree", "ReplicatedReplacingMergeTree", "ReplicatedAggregatingMergeTree"}
	case Shared:
		privileges = append(privileges, "SYSTEM SYNC REPLICA")
	case Plain:
	}
	var grants []string
	for _, privilege := range privileges {
		grants = append(grants, privilege+" ON "+database+".*")
	}
	for _, table := range systemTables {
		grants = append(grants, "SELECT ON system."+table)
	}
	for _, engine := range engines {
		grants = append(grants, "TABLE ENGINE ON "+engine)
	}
	return grants
}

// MissingGrants lists those of Grants that the user lacks, and what it would take to create a
// database that it does not see. It works where nothing else of the store does.
func (s *Store) MissingGrants(ctx context.Context) (missing []string, err error) {
	if s.directory != nil {
		return nil, nil
	}
	database := sqltext.Name(s.Database())
	err = s.withBareConn(ctx, systemDatabase, func(ctx context.Context, conn driver.Conn) error {
		var engine string
		if err := conn.QueryRow(ctx, "SELECT max(engine) FROM system.databases WHERE name = "+sqltext.Quote(s.Database())).Scan(&engine); err != nil {
			return err
		}
		var needed []string
		switch {
		case engine == "Shared":
			needed = Grants(database, Shared)
		case engine == "Replicated" || s.cluster != "":
			needed = Grants(database, Replicated)
		default:
			needed = Grants(database, Plain)
		}
		if engine == "" {
			needed = append(needed, "CREATE DATABASE ON "+database+".*")
			if s.cluster != "" {
				needed = append(needed, "CLUSTER ON *.*")
			}
		}
		for _, grant := range needed {
			has, err := hasGrant(ctx, conn, grant)
			if err != nil {
				return err
			}
			if !has {
				missing = append(missing, grant)
			}
		}
		return nil
	})
	return missing, err
}

func hasGrant(ctx context.Context, conn driver.Conn, grant string) (bool, error) {
	var has uint8
	if err := conn.QueryRow(ctx, "CHECK GRANT "+grant).Scan(&has); err != nil {
		return false, fmt.Errorf("check the grant %s: %w", grant, err)
	}
	return has == 1, nil
}
