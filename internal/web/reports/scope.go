package reports

import (
	"embed"
	"regexp"
	"slices"
	"strings"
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

// definition is one entry of scope.sql.
type definition struct {
	text string
	use  *regexp.Regexp
}

var (
	comment        = regexp.MustCompile(`(?m)^--.*$`)
	definitionName = regexp.MustCompile(`^(\w+) AS \(|AS (\w+)$`)
	definitions    = readDefinitions()
)

func readDefinitions() (all []definition) {
	for text := range strings.SplitSeq(comment.ReplaceAllString(sqlOf("scope"), ""), ";") {
		text = strings.TrimSpace(text)
		if name := definitionName.FindStringSubmatch(text); name != nil {
			all = append(all, definition{text, regexp.MustCompile(`\b` + name[1] + name[2] + `\b`)})
		}
	}
	return all
}

// scoped puts before a query the definitions that it needs. All of them would take the engine
// longer to parse than most queries take to run.
func scoped(query string) string {
	var needed []string
	for _, d := range slices.Backward(definitions) {
		if d.use.MatchString(query) || slices.ContainsFunc(needed, d.use.MatchString) {
			needed = slices.Insert(needed, 0, d.text)
		}
	}
	return "WITH " + strings.Join(needed, ",\n") + "\n" + query
}
