package fraud

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud/facts"
	"kontrollwerk/internal/fraud/rules"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// Changes counts the findings that a run wrote.
type Changes struct {
	Found     uint64 // new or changed
	Withdrawn uint64
}

// Job keeps the findings current.
func Job(db *store.Store, settings Settings) derive.Job {
	return derive.Job{Name: "findings", Run: func(ctx context.Context) (string, error) {
		changes, err := Update(ctx, db, settings)
		if changes == (Changes{}) {
			return "", err
		}
		return fmt.Sprintf("%d new or changed, %d withdrawn", changes.Found, changes.Withdrawn), err
	}}
}

// Update runs the rules on the days and months that changed. It is safe to interrupt.
func Update(ctx context.Context, db *store.Store, settings Settings) (changes Changes, err error) {
	if err := settings.Validate(); err != nil {
		return changes, err
	}
	r := &run{db: db, settings: settings, basis: fingerprint(settings, facts.All(), rules.All())}
	if _, err := derive.Refresh(ctx, db, derive.TicketControls); err != nil {
		return changes, err
	}
	err = derive.FraudLock.Round(ctx, db, func(ctx context.Context, round *derive.Round) error {
		r.round = round
		changes, err = r.update(ctx)
		return err
	})
	return changes, err
}

// run is one round of the analysis.
type run struct {
	db       *store.Store
	round    *derive.Round
	settings Settings
	// basis covers the settings and the SQL, so that a change of either takes effect.
	basis uint64

	sources sources
	time    plausibleTime
}

func (r *run) update(ctx context.Context) (_ Changes, err error) {
	if r.sources, err = readSources(ctx, r.db); err != nil {
		return Changes{}, fmt.Errorf("look for changes: %w", err)
	}
	last, err := LastRun(ctx, r.db)
	inputs := fingerprint(r.basis, r.sources)
	if err != nil || last.inputs == inputs {
		return Changes{}, err
	}
	for _, stage := range []func(context.Context) error{r.deriveDays, r.deriveSales, r.readTime, r.deriveMonths} {
		if err := stage(ctx); err != nil {
			return Changes{}, err
		}
	}
	changes, err := r.commit(ctx, last.Version+1, inputs)
	if err != nil {
		return Changes{}, fmt.Errorf("write the findings: %w", err)
	}
	return changes, nil
}

func (r *run) readTime(ctx context.Context) error {
	var days []activity
	if err := r.db.Select(ctx, &days, facts.SQL("activity")); err != nil {
		return fmt.Errorf("find the newest plausible event time: %w", err)
	}
	r.time = plausibleTimeOf(days)
	return nil
}

// commit writes what changed, and then the row that makes it visible.
func (r *run) commit(ctx context.Context, version, inputs uint64) (changes Changes, err error) {
	pvs, names := tariffsByPV()
	ctx = r.bind(ctx, store.Params{
		"tariff_pvs": store.Array(pvs, store.Int), "tariffs": store.Array(names, store.Text),
		"version": store.Int(version), "run_id": store.Int(rand.Uint64()), "inputs": store.Int(inputs),
		"as_of": store.Time(r.time.newest), "wordings": wordings(),
	})
	if err := r.insert(ctx, "finding_rows", facts.SQL("findings")); err != nil {
		return changes, err
	}
	if err := r.insert(ctx, "circulation_rows", facts.SQL("circulation")); err != nil {
		return changes, err
	}
	err = r.db.QueryRow(ctx, "SELECT countIf(NOT withdrawn), countIf(withdrawn) FROM finding_rows WHERE run_id = {run_id:UInt64}").
		Scan(&changes.Found, &changes.Withdrawn)
	if err != nil {
		return changes, err
	}
	return changes, r.db.Exec(ctx, `
		INSERT INTO fraud_runs (version, run_id, inputs, as_of)
		SELECT {version:UInt64}, {run_id:UInt64}, {inputs:UInt64}, {as_of:DateTime64(3)}`)
}

func wordings() store.Value {
	var rows [][]string
	for _, rule := range rules.All() {
		for _, kind := range rule.Kinds {
			rows = append(rows, []string{rule.Name, kind.Name, kind.Severity, kind.Subject, kind.English, kind.German})
		}
	}
	return store.Array(rows, func(row []string) store.Value { return store.Array(row, store.Text) })
}

func tariffsByPV() (pvs []model.OrgID, names []model.Tariff) {
	for pv := range model.OrgID(math.MaxUint16) {
		if tariff := tariffs.TariffOf(model.ProductID{PV: pv, Number: 1}); tariff != "" {
			pvs, names = append(pvs, pv), append(names, tariff)
		}
	}
	return pvs, names
}

// Run describes a finished run.
type Run struct {
	// Version is 0 before the first run, and rises with each run that found its inputs changed.
	Version uint64 `json:"version"`
	// AsOf is the newest plausible event time, against which grace periods ran.
	AsOf       time.Time `json:"as_of"`
	FinishedAt time.Time `json:"finished_at"`
	inputs     uint64
}

// LastRun is the run that the findings come from.
func LastRun(ctx context.Context, db *store.Store) (Run, error) {
	const query = "SELECT version, as_of, finished_at, inputs FROM fraud_runs ORDER BY version DESC, run_id DESC LIMIT 1"
	runs, err := store.Collect(ctx, db, query, func(row store.Row) (r Run, err error) {
		err = row.Scan(&r.Version, &r.AsOf, &r.FinishedAt, &r.inputs)
		return r, err
	})
	if err != nil || len(runs) == 0 {
		return Run{}, err
	}
	return runs[0], nil
}

// RuleInfo names a rule for people.
type RuleInfo struct {
	Rule    Rule   `json:"rule"`
	Title   string `json:"title"`
	TitleDE string `json:"title_de"`
}

// Rules lists the rules.
func Rules() (infos []RuleInfo) {
	for _, rule := range rules.All() {
		infos = append(infos, RuleInfo{Rule: Rule(rule.Name), Title: rule.Title, TitleDE: rule.TitleDE})
	}
	return infos
}
