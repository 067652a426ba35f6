package fraud_test

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/pflag"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/audit"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/internal/store/undo"
	"kontrollwerk/pipeline"
)

// Places as event fields.
const (
	cologne     = `"lat":50.9430,"lon":6.9589`
	duesseldorf = `"lat":51.2200,"lon":6.7940`
	frankfurt   = `"lat":50.1071,"lon":8.6632`
	munich      = `"lat":48.1402,"lon":11.5583`
)

// at is a time in November 2026, given as "02 08:00" or "02 08:00:30".
func at(moment string) string {
	if len(moment) > len("02 08:00:30") {
		return moment
	}
	return ("2026-11-" + strings.Replace(moment, " ", "T", 1) + ":00")[:19]
}

func later(moment string, seconds int) string {
	const layout = "2006-01-02T15:04:05"
	t, _ := time.Parse(layout, at(moment))
	return t.Add(time.Duration(seconds) * time.Second).Format(layout)
}

// event is a JSON line. The fields in more replace those of the same name.
func event(fields string, more []string) string {
	byName := map[string]string{}
	for _, field := range strings.Split(strings.Join(append([]string{fields}, more...), ","), ",") {
		name, value, _ := strings.Cut(field, ":")
		byName[name] = value
	}
	var parts []string
	for name, value := range byName {
		if value != "null" {
			parts = append(parts, name+":"+value)
		}
	}
	slices.Sort(parts)
	return "{" + strings.Join(parts, ",") + "}"
}

func card(ticket, moment, terminal string, more ...string) string {
	return event(fmt.Sprintf(`"type":"TXEBER","operator":950,"terminal":%q,"time":%q,"ticket":"vdv:%s","product":"70:9999"`, terminal, at(moment), ticket), more)
}

func issuance(ticket string, more ...string) string {
	seller, _, _ := strings.Cut(ticket, ":")
	return event(fmt.Sprintf(`"type":"issuance","ticket":"vdv:%s","product":"70:9999","seller":%s,"time":"2026-10-25T10:00:00",`+
		`"valid_from":"2026-11-01T00:00:00","valid_until":"2026-12-01T03:00:00","price_cents":6300`, ticket, seller), more)
}

func returned(ticket, moment string) string {
	return fmt.Sprintf(`{"type":"return","ticket":"vdv:%s","time":%q}`, ticket, at(moment))
}

func counter(n int) string { return fmt.Sprintf(`"counter":%d`, n) }

func timed(moment string) string { return fmt.Sprintf(`"time":%q`, at(moment)) }

func times(n int, line func(i int) []string) (lines []string) {
	for i := range n {
		lines = append(lines, line(i)...)
	}
	return lines
}

type world struct {
	t        *testing.T
	db       *store.Store
	settings fraud.Settings
}

func newWorld(t *testing.T) world {
	testenv.Slow(t, "plans every rule")
	return world{t, storetest.Open(t), fraud.DefaultSettings()}
}

func (w world) check(err error) {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
}

func (w world) file(name, content string) []string {
	path := filepath.Join(w.t.TempDir(), name)
	w.check(os.WriteFile(path, []byte(content), 0o600))
	return []string{path}
}

func (w world) load(kind importer.Kind, name, content string, flags ...string) {
	w.t.Helper()
	if len(flags) > 0 {
		set := pflag.NewFlagSet("", pflag.ContinueOnError)
		kind.Flags(set)
		w.check(set.Parse(flags))
	}
	_, err := importer.Import(w.t.Context(), w.db, kind, importer.Options{Paths: w.file(name, content)})
	w.check(err)
}

func (w world) ingest(lines ...string) { w.ingestAs("events.jsonl", lines...) }

func (w world) undo(name string) {
	_, err := undo.Withdraw(w.t.Context(), w.db, name, undo.Options{By: audit.Actor{Name: "analyst"}})
	w.check(err)
}

func (w world) ingestAs(name string, lines ...string) {
	w.t.Helper()
	settings, err := config.Load[pipeline.Settings](w.t.Context())
	w.check(err)
	p, err := pipeline.Open(w.t.Context(), w.db, settings, zerolog.Nop())
	w.check(err)
	_, err = p.RunFiles(w.t.Context(), pipeline.Files{Paths: w.file(name, strings.Join(lines, "\n"))})
	w.check(err)
	var reasons []string
	if w.check(w.db.QueryRow(w.t.Context(), "SELECT groupArray(reason) FROM rejects").Scan(&reasons)); len(reasons) > 0 {
		w.t.Fatalf("rejected: %q", reasons)
	}
}

// run gives the findings and leads in the order of their ids.
func (w world) run() []fraud.Finding {
	w.t.Helper()
	_, err := fraud.Update(w.t.Context(), w.db, w.settings)
	w.check(err)
	return w.cases()
}

func (w world) cases() []fraud.Finding {
	w.t.Helper()
	findings, err := fraud.List(w.t.Context(), w.db, fraud.Filter{})
	w.check(err)
	leads, err := fraud.List(w.t.Context(), w.db, fraud.Filter{Leads: true})
	w.check(err)
	findings = append(findings, leads...)
	slices.SortFunc(findings, func(a, b fraud.Finding) int { return cmp.Compare(a.ID, b.ID) })
	return findings
}

func nameOf(f fraud.Finding) string {
	if f.IsLead {
		return fmt.Sprintf("lead %s %s %s", f.Rule, f.Kind, f.Subject)
	}
	return fmt.Sprintf("%s %s %s", f.Rule, f.Kind, f.Subject)
}

func named(findings []fraud.Finding, name string) fraud.Finding {
	if i := slices.IndexFunc(findings, func(f fraud.Finding) bool { return nameOf(f) == name }); i >= 0 {
		return findings[i]
	}
	return fraud.Finding{}
}
