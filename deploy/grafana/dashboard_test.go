package grafana_test

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

type dashboard struct {
	Templating struct {
		List []struct{ Name, Type, Query string }
	}
	Panels []struct {
		Title   string
		Targets []struct{ RawSQL string }
	}
}

// want is each panel's result for testdata/rows.sql on 2 and 3 November, worked out from those rows.
var want = map[string]string{
	"Controls":            "4",
	"Invalid":             "0.25",
	"Undecided":           "0.25",
	"Estimated loss":      "63.5",
	"Controls by verdict": "2026-11-02 00:00:00 2 0 1 | 2026-11-03 00:00:00 0 1 0",
	"Controls by tariff":  "2026-11-02 00:00:00 vrr 3 | 2026-11-03 00:00:00 other 1",
	"Operators":           "901 3 1 0 1 | 902 1 0 1 0",
	"Products and rooms":  "70:1 110580 3 | 5:2  1",
	"Findings by rule":    "never_issued 1 63.5",
	"Largest findings":    "never_issued vdv:901:1 open 63.5 Never sold.",
	"Deliveries":          "scans 3 1 1 1",
	"Rejects":             "scans malformed 1 no JSON",
}

func TestEveryQueryRuns(t *testing.T) {
	var d dashboard
	if err := json.Unmarshal(read(t, "kontrollwerk.json"), &d); err != nil {
		t.Fatal(err)
	}
	db := filledStore(t)
	// The macros, as the data source expands them.
	from := berlin.Date(2026, time.November, 2, 0, 0, 0)
	replacements := []string{
		"$__fromTime", fmt.Sprintf("toDateTime(%d)", from.Unix()),
		"$__toTime", fmt.Sprintf("toDateTime(%d)", from.Add(48*time.Hour-time.Second).Unix()),
	}
	for _, variable := range d.Templating.List {
		if variable.Type == "query" { // with "All" chosen
			values := "'" + strings.Join(query(t, db, variable.Query), "','") + "'"
			replacements = append(replacements, "${"+variable.Name+":sqlstring}", values)
		}
	}
	for _, panel := range d.Panels {
		for _, target := range panel.Targets {
			got := strings.Join(query(t, db, strings.NewReplacer(replacements...).Replace(target.RawSQL)), " | ")
			// One panel depends on the clock.
			if expected, known := want[panel.Title]; known && got != expected || got == "" || got == `\N` {
				t.Errorf("%s: got %q, want %q", panel.Title, got, expected)
			}
		}
	}
	if len(d.Panels) != len(want)+1 {
		t.Errorf("%d panels, but results for %d", len(d.Panels), len(want))
	}
}

func filledStore(t *testing.T) *store.Store {
	db := storetest.Open(t)
	for statement := range strings.SplitSeq(strings.TrimRight(string(read(t, "testdata/rows.sql")), ";\n"), ";") {
		if err := db.Exec(t.Context(), statement); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := derive.Refresh(t.Context(), db, derive.DailyCounts); err != nil {
		t.Fatal(err)
	}
	return db
}

func query(t *testing.T, db *store.Store, sql string) (rows []string) {
	t.Helper()
	var out strings.Builder
	if err := db.WriteQuery(t.Context(), &out, "tsv", sql); err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return strings.Split(strings.ReplaceAll(strings.TrimSuffix(out.String(), "\n"), "\t", " "), "\n")
}

func read(t *testing.T, path string) []byte {
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}
