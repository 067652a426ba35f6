package fraud

import (
	"context"
	"fmt"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/store"
)

// Changes counts the findings and leads that a run wrote.
type Changes struct {
	Found     uint64 // new or changed
	Withdrawn uint64
}

func (c Changes) summary() string {
	if c == (Changes{}) {
		return ""
	}
	return fmt.Sprintf("%d new or changed, %d withdrawn", c.Found, c.Withdrawn)
}

// Job keeps the findings current.
func Job(db *store.Store, settings Settings) derive.Job {
	return derive.Job{Name: "findings", Run: func(ctx context.Context) (string, error) {
		changes, err := Update(ctx, db, settings)
		return changes.summary(), err
	}}
}

// Update judges again what has changed. It is safe to interrupt.
func Update(ctx context.Context, db *store.Store, settings Settings) (Changes, error) {
	return declareEvents(shared, settings).update(ctx, db)
}

func (a *analysis) update(ctx context.Context, db *store.Store) (changes Changes, err error) {
	if err := a.settings.Validate(); err != nil {
		return changes, err
	}
	before, err := LastRun(ctx, db)
	if err != nil {
		return changes, err
	}
	if _, err := derive.Refresh(ctx, db, derive.TicketControls); err != nil {
		return changes, err
	}
	err = derive.FraudLock.Round(ctx, db, func(ctx context.Context, round *derive.Round) error {
		if err := round.Refresh(ctx, a.tables...); err != nil {
			return err
		}
		var days []activity
		if err := db.Select(ctx, &days, readSQL("facts/activity")); err != nil {
			return fmt.Errorf("find the newest plausible event time: %w", err)
		}
		a.declareMonths(plausibleTimeOf(days))
		if err := round.Refresh(ctx, a.tables...); err != nil {
			return err
		}
		if changes, err = a.commit(ctx, db, round, before); err != nil {
			return fmt.Errorf("write the findings: %w", err)
		}
		return nil
	})
	return changes, err
}

// Run describes a finished run.
type Run struct {
	// Version is 0 before the first run, and rises with each run that found its inputs changed.
	Version uint64 `json:"version"`
	// AsOf is the newest plausible event time, against which grace periods ran.
	AsOf       time.Time `json:"as_of"`
	FinishedAt time.Time `json:"finished_at"`
	// inputs is a hash of what the findings follow from, or 0 while some of them are provisional.
	inputs uint64
}

// LastRun is the run that the findings come from.
func LastRun(ctx context.Context, db *store.Store) (Run, error) {
	const query = "SELECT version, as_of, finished_at, inputs FROM fraud_runs ORDER BY version DESC, run_id DESC LIMIT 1"
	var r Run
	err := db.Scan(ctx, query, []any{&r.Version, &r.AsOf, &r.FinishedAt, &r.inputs}, func() error { return nil })
	return r, err
}
