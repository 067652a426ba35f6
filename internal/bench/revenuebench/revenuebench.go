// Package revenuebench measures the settlement of a synthetic month, the embedded engine included.
package revenuebench

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"kontrollwerk/internal/aggregate"
	"kontrollwerk/internal/bench"
	"kontrollwerk/internal/bench/monthbench"
	"kontrollwerk/internal/berlin"
	"kontrollwerk/internal/importer"
	"kontrollwerk/internal/masterdata/kinds"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store"
)

//go:embed month.sql
var monthSQL string

var (
	month   = berlin.MonthOf(berlin.Date(2025, 11, 1, 0, 0, 0))
	methods = []scheme.Method{scheme.ByUsage, scheme.ByTicket}
)

const schemeText = `pools:
  - {name: deutschlandticket, products: "*:9999", split: {by: postcode, then: {NW: {by: %[1]s}}}}
  - {name: other, split: {by: %[1]s}}`

// Rows are the comparisons, on one month with this many controls and 3 tickets to every 50.
func Rows(controls int) (rows []bench.Row) {
	var results map[scheme.Method]bench.Result
	for _, method := range methods {
		rows = append(rows, bench.Row{
			Work: fmt.Sprintf("Settlement by %s, %d controls", method, controls), Baseline: "one window query", Target: 1.0 / 3,
			Measure: func(ctx context.Context) (_ bench.Result, err error) {
				if results == nil {
					err = monthbench.With(ctx, monthSQL, controls, func(db *store.Store) (err error) {
						results, err = measure(ctx, db, controls)
						return err
					})
				}
				return results[method], err
			},
		})
	}
	return rows
}

func measure(ctx context.Context, db *store.Store, controls int) (_ map[scheme.Method]bench.Result, err error) {
	if err := fill(ctx, db); err != nil {
		return nil, err
	}
	timed := func(work func() error) func() bench.Sample {
		return func() bench.Sample { return bench.CPU(controls, func() { err = errors.Join(err, work()) }) }
	}
	results := map[scheme.Method]bench.Result{}
	for _, method := range methods {
		results[method] = bench.Alternate(2,
			timed(func() error { return settle(ctx, db, method) }),
			timed(func() error { return monthbench.Baseline(ctx, db) }))
	}
	return results, err
}

func settle(ctx context.Context, db *store.Store, method scheme.Method) error {
	rules, err := scheme.Parse("benchmark", fmt.Sprintf(schemeText, method))
	if err == nil {
		_, err = revenue.Fresh(ctx, db, month, rules)
	}
	return err
}

// fill imports the month's master data and brings the derived tables up to date, as `aggregate run` would.
func fill(ctx context.Context, db *store.Store) error {
	load := func(kind importer.Kind, content string) error {
		path := filepath.Join(db.DataDir(), kind.Name+".csv")
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			return err
		}
		_, err := importer.Import(ctx, db, kind, importer.Options{Paths: []string{path}})
		return err
	}
	var boardings strings.Builder
	for line := range 2000 {
		fmt.Fprintf(&boardings, "%s,%d,%d,weekday,%d\n%[1]s,%[2]d,%[3]d,weekend,%[5]d\n", month, 1+line%50, line, 400_000+line, 90_000+line)
	}
	_, err := aggregate.Refresh(ctx, db, aggregate.TicketControls)
	return errors.Join(err,
		load(kinds.Postcodes(), "plz,bundesland\n44135,NW\n60311,HE\n59969,NW\n59969,HE\n"),
		load(usage.Boardings(), "month,operator,line,day_type,boardings\n"+boardings.String()))
}
