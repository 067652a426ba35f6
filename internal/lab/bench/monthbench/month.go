package monthbench

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sync/errgroup"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/tariffs"
)

var (
	//go:embed controls.sql
	controlsSQL string
	//go:embed sales.sql
	salesSQL string
	//go:embed baseline_table.sql
	baselineTableSQL string
	//go:embed baseline.sql
	baselineSQL string
)

var january = berlin.MonthOf(berlin.Date(2026, 1, 1, 0, 0, 0))

// month is 30 days of synthetic controls in a store, with 3 tickets to every 50 controls.
type month struct {
	db       *store.Store
	controls int
}

func (m month) tickets() int { return max(1, m.controls*3/50) }

func (m month) fill(ctx context.Context) error {
	// Merging what ingest has written is not the work that is measured here.
	if err := m.db.Exec(ctx, "SYSTEM STOP MERGES control_rows"); err != nil {
		return err
	}
	// The engine computes such an insert on one core.
	var halves errgroup.Group
	half := m.controls / 2
	halves.Go(func() error { return m.run(ctx, controlsSQL, 0, half) })
	halves.Go(func() error { return m.run(ctx, controlsSQL, half, m.controls-half) })
	if err := halves.Wait(); err != nil {
		return err
	}
	return errors.Join(m.run(ctx, salesSQL, 0, m.tickets()), m.importMasterData(ctx), m.run(ctx, baselineTableSQL, 0, 0))
}

// addDay adds the 31st day, with a day's share of new sales and returns.
func (m month) addDay(ctx context.Context) error {
	return errors.Join(m.run(ctx, controlsSQL, m.controls, m.controls/30), m.run(ctx, salesSQL, m.tickets(), m.tickets()/30))
}

// run executes a script on the controls or tickets of these numbers.
func (m month) run(ctx context.Context, script string, first, count int) error {
	ctx = store.Bind(ctx, store.Params{
		"controls": store.Int(m.controls), "tickets": store.Int(m.tickets()), "first": store.Int(first), "count": store.Int(count),
	})
	for statement := range strings.SplitSeq(script, ";") {
		if err := m.db.Exec(ctx, statement); err != nil {
			return err
		}
	}
	return nil
}

func (m month) importMasterData(ctx context.Context) error {
	var boardings, blocked strings.Builder
	for line := range 2000 {
		for days, count := range map[string]int{"weekday": 400_000 + line, "weekend": 90_000 + line} {
			fmt.Fprintf(&boardings, "%s,%d,%d,%s,%d,%d\n", january, 1+line%50, line, days, count, count*(3+line%7))
		}
	}
	for ticket := 17; ticket < m.tickets(); ticket += 1000 {
		fmt.Fprintf(&blocked, "vdv:%d:%d\n", 1+ticket%50, ticket)
	}
	return errors.Join(
		m.load(ctx, tariffs.Postcodes.Importer(), "plz,bundesland\n44135,NW\n60311,HE\n59969,NW\n59969,HE\n"),
		m.load(ctx, tariffs.Blocklist.Importer(), "ticket\n"+blocked.String()),
		m.load(ctx, usage.Boardings(), "month,operator,line,day_type,boardings,person_km\n"+boardings.String()))
}

func (m month) load(ctx context.Context, kind importer.Kind, content string) error {
	// A block list holds from the date in its name.
	path := filepath.Join(m.db.DataDir(), kind.Name+"-2026-01-26.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		return err
	}
	_, err := importer.Import(ctx, m.db, kind, importer.Options{Paths: []string{path}})
	return err
}
