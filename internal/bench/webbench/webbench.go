// Package webbench measures the dashboard's pages on a synthetic month, the embedded engine included.
package webbench

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/bench"
	"kontrollwerk/internal/bench/monthbench"
	"kontrollwerk/internal/config"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web"
	"kontrollwerk/internal/web/reports/derived"
)

//go:embed month.sql
var monthSQL string

// The revenue page and the inspector read nothing that grows with the controls.
var pages = []string{"/", "/?operator=7&tariff=VRR", "/fraud", "/fraud/0", "/tariffs", "/quality", "/tickets", "/tickets?ticket=vdv:2:1"}

// Rows are the comparisons, on one month with this many controls.
func Rows(controls int) (rows []bench.Row) {
	results := map[string]bench.Result{}
	for _, page := range pages {
		rows = append(rows, bench.Row{
			Work: fmt.Sprintf("Dashboard page %s, %d controls", page, controls), Baseline: "one window query", Target: 10,
			Measure: func(ctx context.Context) (_ bench.Result, err error) {
				if len(results) == 0 {
					err = monthbench.With(ctx, monthSQL, controls, func(db *store.Store) error { return measure(ctx, db, results) })
				}
				return results[page], err
			},
		})
	}
	return rows
}

func measure(ctx context.Context, db *store.Store, results map[string]bench.Result) error {
	const visits = 3
	settings, err := config.Load[web.Settings](ctx)
	if err != nil {
		return err
	}
	if _, err := derived.Job(db).Run(ctx); err != nil {
		return err
	}
	if err := db.Exec(ctx, "SYSTEM STOP MERGES"); err != nil {
		return err
	}
	baseline := bench.CPU(1, func() { err = monthbench.Baseline(ctx, db) })

	ctx, stop := context.WithCancel(ctx)
	defer stop()
	address, served := make(chan string), make(chan error)
	go func() {
		local := web.Settings{Listen: "127.0.0.1:0", Timeout: settings.Timeout}
		served <- web.Serve(ctx, db, local, zerolog.Nop(), func(url string) { address <- url })
	}()
	select {
	case failure := <-served:
		return failure
	case url := <-address:
		for _, page := range pages {
			results[page] = bench.Result{Baseline: baseline, Work: bench.CPU(visits, func() {
				for range visits {
					err = errors.Join(err, visit(url+page))
				}
			})}
		}
	}
	stop()
	return errors.Join(err, <-served)
}

func visit(url string) error {
	response, err := http.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s", url, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}
