package reports

import (
	"io/fs"
	"regexp"
	"strings"
	"testing"

	"kontrollwerk/internal/platform/locale"
)

func TestQueriesReadOnlyThroughTheScope(t *testing.T) {
	source := regexp.MustCompile(`(?:FROM|JOIN) ([$a-z]\S*)`)
	// Beside the scope: master data, and an index that only narrows visible_controls.
	allowed := regexp.MustCompile(`^(visible_|unmerged_|chosen_|\$source|stop_rows|import_rows|ticket_number_rows)`)
	files, _ := fs.Glob(queries, "sql/*.sql")
	for _, file := range files {
		name := strings.TrimSuffix(strings.TrimPrefix(file, "sql/"), ".sql")
		for _, match := range source.FindAllStringSubmatch(sqlOf(name), -1) {
			if name != "scope" && !allowed.MatchString(match[1]) {
				t.Errorf("%s reads %s", file, match[1])
			}
		}
	}
}

func TestEachColumnHasATitle(t *testing.T) {
	for _, report := range Lists {
		for _, column := range append(report.Columns, Dimensions...) {
			if locale.German.Or("column."+column.Key, "") == "" || locale.German.Or("table."+report.Key, "") == "" {
				t.Errorf("%s, or its column %s, has no title", report.Key, column.Key)
			}
		}
	}
}
