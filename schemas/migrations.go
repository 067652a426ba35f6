// Package schemas holds the Avro schemas of events and the ClickHouse migrations.
package schemas

import (
	"embed"
	"fmt"
	"io/fs"
	"path"
	"regexp"
	"strconv"
)

//go:embed migrations
var migrationFiles embed.FS

var migrationName = regexp.MustCompile(`^(\d{4})_(\w+)\.sql$`)

// Migration is one numbered step of the ClickHouse schema.
type Migration struct {
	Number uint32
	Name   string
	// SQL is statements separated by semicolons. Each is safe to run again.
	SQL string
}

// Migrations returns the steps of the ClickHouse schema in order.
func Migrations() ([]Migration, error) {
	files, err := fs.Glob(migrationFiles, "migrations/*.sql")
	if err != nil {
		return nil, err
	}
	var migrations []Migration
	for _, file := range files {
		match := migrationName.FindStringSubmatch(path.Base(file))
		if match == nil {
			return nil, fmt.Errorf("%s is not named NNNN_name.sql", file)
		}
		number, _ := strconv.ParseUint(match[1], 10, 32)
		if n := len(migrations); n > 0 && migrations[n-1].Number == uint32(number) {
			return nil, fmt.Errorf("%s repeats the number of migration %s", file, migrations[n-1].Name)
		}
		sql, err := migrationFiles.ReadFile(file)
		if err != nil {
			return nil, err
		}
		migrations = append(migrations, Migration{uint32(number), match[2], string(sql)})
	}
	return migrations, nil
}
