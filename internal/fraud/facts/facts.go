// Package facts holds the SQL that condenses events into the small tables that the fraud
// rules read. Each query gives the columns of its table by name.
package facts

import (
	"embed"
	"strings"
)

//go:embed *.sql
var files embed.FS

// SQL is the query of this name.
func SQL(name string) string {
	text, err := files.ReadFile(name + ".sql")
	if err != nil {
		panic(err) // names are constants, and every run uses them all
	}
	return string(text)
}

// All is the text of every query.
func All() (texts []string) {
	entries, _ := files.ReadDir(".") // an embedded folder is always readable
	for _, entry := range entries {
		texts = append(texts, SQL(strings.TrimSuffix(entry.Name(), ".sql")))
	}
	return texts
}
