// Package monthbench measures the work on one synthetic month, the embedded engine included:
// `aggregate run`, the settlement and the dashboard.
package monthbench

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/app/config"
	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/lab/bench"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/reports/derived"
)

const (
	sorting    = "Month: controls sorted by ticket"
	fraudRules = "Month: all fraud rules"
	counting   = "Month: counts and the dashboard's tables"
	wholeRun   = "Month: the full `aggregate run`, sorting included"
	oneMoreDay = "Month: `aggregate run` after one more day"
	window     = "one window query"
	mostMiB    = 4096
)

const schemeText = `pools:
  - {name: deutschlandticket, products: "*:9999", split: {by: postcode, then: {NW: {%s}}}}
  - {name: other, split: {%s}}`

type settlement struct {
	work, national, local string // the fields of each pool's split
	baselines             float64
}

var settlements = []settlement{
	{"Month: settlement by `usage`", "by: usage", "by: usage", 3},
	{"Month: settlement by `ticket`", "by: ticket", "by: ticket", 3},
	{"Month: settlement by `person_km` for each room", "by: usage, measure: person_km", "by: usage, measure: person_km, per: room", 4},
}

// Rows are the comparisons, on one month with this many controls. The first to be measured
// measures all, but if only settlements are wanted it spares the rest.
func Rows(controls int, wanted func(work string) bool) []bench.Row {
	rows := []bench.Row{
		{Work: sorting, Baseline: window},
		{Work: counting, Baseline: window},
		{Work: fraudRules, Baseline: window, Target: 1.0 / 10, MostMiB: mostMiB},
		{Work: wholeRun, Baseline: window, Target: 1.0 / 15, MostMiB: 2048},
	}
	for _, s := range settlements {
		rows = append(rows, bench.Row{Work: s.work, Baseline: window, Target: 1 / s.baselines, MostMiB: mostMiB})
	}
	rows = append(rows, bench.Row{Work: oneMoreDay, Baseline: "the full run", Target: 5})
	for _, page := range pages {
		rows = append(rows, bench.Row{Work: dashboard(page), Baseline: window, Target: 10})
	}
	m := &measurement{month: month{controls: controls}}
	m.settlementsOnly = !slices.ContainsFunc(rows, func(row bench.Row) bool {
		return wanted(row.Work) && !slices.ContainsFunc(settlements, func(s settlement) bool { return s.work == row.Work })
	})
	for i, row := range rows {
		rows[i].Measure = func(ctx context.Context) (bench.Result, error) {
			if m.results == nil {
				m.results = map[string]bench.Result{}
				m.err = errors.Join(inNewStore(ctx, func(db *store.Store) error { return m.fillAndMeasure(ctx, db) }), m.err)
			}
			return m.results[row.Work], m.err
		}
	}
	return rows
}

type measurement struct {
	month
	settlementsOnly bool
	results         map[string]bench.Result
	err             error
}

func inNewStore(ctx context.Context, work func(*store.Store) error) error {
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
	return work(db)
}

func (m *measurement) fillAndMeasure(ctx context.Context, db *store.Store) error {
	m.db = db
	if err := m.fill(ctx); err != nil {
		return err
	}
	m.measure(ctx)
	return nil
}

func (m *measurement) measure(ctx context.Context) {
	baseline := func() bench.Sample { return m.time(func() error { return m.db.Exec(ctx, baselineSQL) }).Work }
	windows := baseline()
	var fullRun bench.Sample
	for _, step := range m.runSteps() {
		m.results[step.work] = m.time(func() error { _, err := step.job.Run(ctx); return err })
		fullRun = bench.Sample{Operations: 1, Time: fullRun.Time + m.results[step.work].Work.Time}
		m.results[wholeRun] = bench.Result{Work: fullRun, PeakMiB: max(m.results[wholeRun].PeakMiB, m.results[step.work].PeakMiB)}
	}
	windows = windows.Plus(baseline())
	for _, s := range settlements {
		m.results[s.work] = m.time(func() error { return m.settle(ctx, s) })
	}
	windows = windows.Plus(baseline())
	if !m.settlementsOnly {
		m.err = errors.Join(m.err, m.visitPages(ctx), m.checkFindings(ctx), m.addDay(ctx))
	}
	for work, result := range m.results {
		result.Baseline = windows
		m.results[work] = result
	}
	again := m.time(func() (err error) {
		for _, step := range m.runSteps() {
			_, failure := step.job.Run(ctx)
			err = errors.Join(err, failure)
		}
		return err
	})
	again.Baseline = fullRun
	m.results[oneMoreDay] = again
}

// time measures one piece of work, unless an earlier one has failed.
func (m *measurement) time(work func() error) (result bench.Result) {
	if m.err != nil {
		return result
	}
	m.err = m.db.Exec(context.Background(), "SYSTEM JEMALLOC PURGE")
	result.PeakMiB = bench.PeakMiB(func() {
		result.Work = bench.CPU(1, func() { m.err = errors.Join(m.err, work()) })
	})
	return result
}

type runStep struct {
	work string
	job  derive.Job
}

// runSteps are the jobs of `aggregate run` that grow with the controls.
func (m *measurement) runSteps() []runStep {
	steps := []runStep{
		{sorting, derive.RefreshJob(m.db, derive.TicketControls)},
		{fraudRules, fraud.Job(m.db, fraud.DefaultSettings())},
		{counting, derived.Job(m.db)},
	}
	if m.settlementsOnly {
		return steps[:1]
	}
	return steps
}

func (m *measurement) settle(ctx context.Context, s settlement) error {
	rules, err := scheme.Parse("benchmark", fmt.Sprintf(schemeText, s.national, s.local))
	if err == nil {
		_, err = revenue.Draft(ctx, m.db, january, rules)
	}
	return err
}

// checkFindings guards against timing rules that had nothing to do.
func (m *measurement) checkFindings(ctx context.Context) error {
	var missing []string
	const query = `SELECT arrayExcept(['impossible_travel', 'never_issued', 'used_after_block', 'used_after_return'], groupUniqArray(toString(rule))) FROM findings`
	if err := m.db.QueryRow(ctx, query).Scan(&missing); err != nil || len(missing) == 0 {
		return err
	}
	return fmt.Errorf("the month has no finding of %v: give it more controls", missing)
}
