// Package monthbench is what the benchmarks on a synthetic month share: its store and its baseline.
package monthbench

import (
	"context"
	_ "embed"
	"os"
	"strings"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/config"
	"kontrollwerk/internal/store"
)

//go:embed baseline.sql
var baselineSQL string

// Merges in the background would count as the time of the work.
const prepareSQL = `
	SYSTEM STOP MERGES control_rows;
	CREATE TABLE baseline ENGINE = MergeTree ORDER BY (ticket, time) AS SELECT ticket, time, stop FROM control_rows;
	OPTIMIZE TABLE baseline FINAL`

// With calls measure on a temporary embedded store that monthSQL has filled. Its statements get
// the parameters controls and tickets, 3 to every 50 controls.
func With(ctx context.Context, monthSQL string, controls int, measure func(*store.Store) error) error {
	settings, err := config.Load[store.Settings](ctx)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "monthbench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	db, err := store.Open(ctx, store.Settings{Data: dir, Library: settings.Library, SpillMiB: settings.SpillMiB}, zerolog.Nop())
	if err != nil {
		return err
	}
	defer db.Close()
	sized := store.Bind(ctx, store.Params{"controls": store.Int(controls), "tickets": store.Int(max(1, controls*3/50))})
	for statement := range strings.SplitSeq(monthSQL+";"+prepareSQL, ";") {
		if err := db.Exec(sized, statement); err != nil {
			return err
		}
	}
	return measure(db)
}

// Baseline runs one window query over a plain table of the controls, sorted by ticket and time.
func Baseline(ctx context.Context, db *store.Store) error { return db.Exec(ctx, baselineSQL) }
