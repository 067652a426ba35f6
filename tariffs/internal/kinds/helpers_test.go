package kinds_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/tariffs/internal/masterdata"
)

// desk is a store and a folder to import from.
type desk struct {
	testing.TB
	db       *store.Store
	dir      string
	warnings []string // of the last import
}

func newDesk(t testing.TB) *desk { return &desk{TB: t, db: storetest.Open(t), dir: t.TempDir()} }

func (d *desk) file(name, content string) string {
	path := filepath.Join(d.dir, name)
	d.check(os.MkdirAll(filepath.Dir(path), 0o700))
	d.check(os.WriteFile(path, []byte(content), 0o600))
	return path
}

func (d *desk) check(err error) {
	d.Helper()
	if err != nil {
		d.Fatal(err)
	}
}

// try imports with arguments as on the command line.
func (d *desk) try(kind importer.Kind, args ...string) (*importer.Report, error) {
	d.warnings = nil
	options := importer.Options{Warn: func(w importer.Warning) { d.warnings = append(d.warnings, w.String()) }}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	options.AddFlags(flags)
	if kind.Flags != nil {
		kind.Flags(flags)
	}
	d.check(flags.Parse(args))
	options.Paths = flags.Args()
	return importer.Import(d.Context(), d.db, kind, options)
}

func (d *desk) load(kind importer.Kind, args ...string) *importer.Report {
	d.Helper()
	report, err := d.try(kind, args...)
	d.check(err)
	return report
}

func (d *desk) wantRefusal(reason string, kind importer.Kind, args ...string) {
	d.Helper()
	if _, err := d.try(kind, args...); err == nil || !strings.Contains(err.Error(), reason) {
		d.Errorf("import %v: %v; want an error with %q", args, err, reason)
	}
}

// wantWarnings checks how many warnings hold each text, and that there are no others.
func (d *desk) wantWarnings(counts map[string]int) {
	d.Helper()
	total := 0
	for text, want := range counts {
		got := 0
		for _, warning := range d.warnings {
			if strings.Contains(warning, text) {
				got++
			}
		}
		if total += want; got != want {
			d.Errorf("%d warnings with %q; want %d", got, text, want)
		}
	}
	if len(d.warnings) != total {
		d.Errorf("%d warnings; want %d: %.2000s", len(d.warnings), total, strings.Join(d.warnings, "\n"))
	}
}

// wantRows compares a query's rows, written with spaces between cells and | between rows.
func (d *desk) wantRows(query, want string) {
	d.Helper()
	var out strings.Builder
	d.check(d.db.WriteQuery(d.Context(), &out, "TabSeparatedRaw", query))
	if got := strings.NewReplacer("\t", " ", "\n", "|").Replace(strings.TrimSuffix(out.String(), "\n")); got != want {
		d.Errorf("%s\n got %s\nwant %s", query, got, want)
	}
}

func (d *desk) snapshot() *masterdata.Snapshot {
	d.Helper()
	s, err := masterdata.Load(d.Context(), d.db)
	d.check(err)
	return s
}

func november(day, hour int) time.Time { return berlin.Date(2026, time.November, day, hour, 0, 0) }
