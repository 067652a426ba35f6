package reports

import (
	"embed"

	"kontrollwerk/internal/web/reports/derived"
)

//go:embed sql
var queries embed.FS

func sqlOf(name string) string {
	text, err := queries.ReadFile("sql/" + name + ".sql")
	if err != nil {
		panic(err) // a name in the code has no file
	}
	return string(text)
}

var scope = derived.Numbers.With(sqlOf("scope"))

// scoped puts before a query the definitions of scope.sql that it names.
func scoped(query string) string { return scope.Query("", query).SQL }
