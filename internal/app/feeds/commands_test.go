package feeds

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"kontrollwerk/internal/lab/clitest"
	"kontrollwerk/internal/lab/kafkatest"
	"kontrollwerk/internal/lab/simulate"
)

// installation is the built commands on one store, with a broker.
type installation struct {
	t        *testing.T
	broker   kafkatest.Broker
	settings []string
	api      string
}

func (in *installation) run(name string, args ...string) {
	in.t.Helper()
	if outcome := clitest.Finish(in.t, clitest.Command(in.t, in.settings, name, args...)); outcome.ExitCode != 0 {
		in.t.Fatalf("%s %v: %+v", name, args, outcome)
	}
}

func get[T any](in *installation, path string) (answer T) {
	in.t.Helper()
	response, err := http.Get(in.api + "/api/v1" + path)
	if err != nil {
		in.t.Fatal(err)
	}
	defer response.Body.Close()
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || response.StatusCode != http.StatusOK {
		in.t.Fatalf("%s: %s, %v", path, response.Status, err)
	}
	return answer
}

type totals struct {
	Controls, Valid, Invalid, Undecided int64
	CheckIns                            int64 `json:"check_ins"`
}

// compareCounts returns the number of all controls in November.
func (in *installation) compareCounts(prefix string, pv int64) (all int64) {
	type count struct {
		Day          string
		Operator, PV int64
		totals
	}
	published, served := map[string]totals{}, map[string]totals{}
	for _, r := range consume(in.t, in.broker, prefix, dailyCounts) {
		if day := r["day"].(time.Time); day.Format("2006-01") == "2026-11" {
			key := fmt.Sprint(day.Format(time.DateOnly), " ", r["operator"], " ", r["pv"])
			sum, of := published[key], func(name string) int64 { return r[name].(int64) }
			published[key] = totals{sum.Controls + of("controls"), sum.Valid + of("valid"), sum.Invalid + of("invalid"), sum.Undecided + of("undecided"), sum.CheckIns + of("check_ins")}
		}
	}
	for _, c := range get[struct{ Items []count }](in, "/counts?from=2026-11-01&to=2026-11-30&group=day,operator,pv&limit=10000").Items {
		if pv == 0 || c.PV == pv {
			served[fmt.Sprint(c.Day, " ", c.Operator, " ", c.PV)], all = c.totals, all+c.Controls
		}
	}
	in.t.Logf("%s: %d controls in %d groups", prefix, all, len(served))
	if all == 0 || !maps.Equal(published, served) {
		in.t.Errorf("%s has\n%v\nand the API\n%v", prefix, published, served)
	}
	return all
}

func (in *installation) compareFindings() {
	type finding struct {
		ID   string
		Loss int64 `json:"loss_cents"`
	}
	published, served := map[string]int64{}, map[string]int64{}
	for id, r := range consume(in.t, in.broker, "kw", findings) {
		published[id] = r["loss_cents"].(int64)
	}
	for _, f := range get[struct{ Items []finding }](in, "/findings?limit=10000").Items {
		served[f.ID] = f.Loss
	}
	in.t.Logf("%d findings", len(served))
	if len(served) == 0 || !maps.Equal(published, served) {
		in.t.Errorf("the topic has the findings\n%v\nand the API\n%v", published, served)
	}
}

func (in *installation) compareStatement() {
	type share struct {
		Pool, Receiver string
		Cents          int64
	}
	var published []share
	for _, item := range consume(in.t, in.broker, "kw", statements)["2026-11"]["shares"].([]any) {
		s := item.(fields)
		published = append(published, share{s["pool"].(string), s["receiver"].(string), s["cents"].(int64)})
	}
	if served := get[struct{ Shares []share }](in, "/statements/2026-11").Shares; len(served) == 0 || !slices.Equal(published, served) {
		in.t.Errorf("the topic has the shares\n%v\nand the API\n%v", published, served)
	}
}

// splitFirstWeek holds back a fifth of the events. The work grows with the days, so one week is enough.
func splitFirstWeek(t *testing.T, events string) (early, late string) {
	week := regexp.MustCompile(`"time":"2026-(10-|11-0[1-7])`)
	var parts [2][]byte
	for i, line := range slices.Collect(bytes.Lines(must(os.ReadFile(events)))) {
		if part := min(i%5, 1); week.Match(line) {
			parts[part] = append(parts[part], line...)
		}
	}
	early, late = events+".early", events+".late"
	if err := errors.Join(os.WriteFile(early, parts[1], 0o600), os.WriteFile(late, parts[0], 0o600)); err != nil {
		t.Fatal(err)
	}
	return early, late
}

func TestTopicsEqualTheAPIAlsoAfterLateEvents(t *testing.T) {
	t.Parallel()
	dir, broker := t.TempDir(), kafkatest.StartFake(t).Broker
	in := &installation{t: t, broker: broker, settings: append(broker.Environment(), "KONTROLLWERK_DATA="+t.TempDir(),
		"KONTROLLWERK_PUBLISH_PREFIX=kw", "KONTROLLWERK_PUBLISH_PVS=70", "KONTROLLWERK_WEB_REFRESH=0")}
	in.api = clitest.Serve(t, clitest.Command(t, in.settings, "aggregate", "serve", "--listen", "127.0.0.1:0"))

	must(simulate.WriteDir(t.Context(), dir, simulate.Options{Seed: 1, Controls: 2000}, simulate.JSONLines))
	early, late := splitFirstWeek(t, filepath.Join(dir, simulate.JSONLines.EventsFile()))
	in.run("ingest", "import", "keys", filepath.Join(dir, simulate.MasterFolder, "keys"))
	in.run("ingest", "file", early)
	in.run("aggregate", "run", "--once")
	before := in.compareCounts("kw", 0)
	in.compareFindings()

	// The late events have controls of every day, and sales that withdraw findings.
	in.run("ingest", "file", late)
	in.run("aggregate", "settle", "--month", "2026-11", "--scheme", "testdata/scheme.yaml", "--close")
	in.run("aggregate", "run", "--once")
	if after := in.compareCounts("kw", 0); after <= before {
		t.Errorf("%d controls before the late events, and %d after", before, after)
	}
	in.compareCounts("kw.pv-70", 70)
	in.compareFindings()
	in.compareStatement()
}
