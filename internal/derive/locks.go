package derive

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/undo"
)

// Lock guards a family of tables, so that a reader waits only for the family that it needs.
type Lock string

// The families.
const (
	CountsLock Lock = "counts"
	RidesLock  Lock = "rides"
	FraudLock  Lock = "fraud"
	// LiveLock guards the findings, and the rules that run on the newest events.
	LiveLock Lock = "live"
)

// allLocks are in the order in which one may be taken while another is held.
var allLocks = []Lock{FraudLock, RidesLock, CountsLock, LiveLock}

// Hold calls work with the lock, once no half-computed copy of its tables is left.
func (l Lock) Hold(ctx context.Context, db *store.Store, work func(ctx context.Context) error) error {
	ctx, release, err := db.Lock(ctx, "derived_"+string(l))
	if err != nil {
		return fmt.Errorf("wait for the derived tables: %w", err)
	}
	defer release()
	// This also stops a predecessor that lost the lock and still runs.
	if err := l.dropStaging(ctx, db); err != nil {
		return err
	}
	return work(ctx)
}

// Round calls work with the lock, and records what it has refreshed.
func (l Lock) Round(ctx context.Context, db *store.Store, work func(ctx context.Context, round *Round) error) error {
	return l.Hold(ctx, db, func(ctx context.Context) error {
		round, err := newRound(ctx, db, l)
		if err != nil {
			return err
		}
		if err = work(ctx, round); ctx.Err() != nil {
			return errors.Join(err, context.Cause(ctx))
		}
		return errors.Join(err, round.record(ctx))
	})
}

// Refresh brings tables up to date, and returns the days that it computed again.
func Refresh(ctx context.Context, db *store.Store, tables ...*Table) (changed []Day, err error) {
	if err := undo.Finish(ctx, db); err != nil { // a process that keeps running must not count half of one
		return nil, err
	}
	for _, lock := range allLocks {
		family := slices.DeleteFunc(slices.Clone(tables), func(t *Table) bool { return t.Lock != lock })
		if len(family) == 0 {
			continue
		}
		err := WithCurrent(ctx, db, family, func(_ context.Context, days []Day) error {
			changed = append(changed, days...)
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	slices.Sort(changed)
	return slices.Compact(changed), nil
}

// WithCurrent refreshes tables of one family and calls read, during which they do not change.
// changed names the days that this call computed again. read must not refresh.
func WithCurrent(ctx context.Context, db *store.Store, tables []*Table, read func(ctx context.Context, changed []Day) error) error {
	return tables[0].Lock.Round(ctx, db, func(ctx context.Context, round *Round) error {
		if err := round.Refresh(ctx, tables...); err != nil {
			return err
		}
		if err := round.record(ctx); err != nil {
			return err
		}
		slices.Sort(round.computed)
		return read(ctx, slices.Compact(round.computed))
	})
}

// WithoutRefresh calls remove while no table is refreshed or read under WithCurrent, and no
// half-computed copy of one exists. It is for deleting events.
func WithoutRefresh(ctx context.Context, db *store.Store, remove func(ctx context.Context) error) error {
	return holdAll(ctx, db, allLocks, remove)
}

func holdAll(ctx context.Context, db *store.Store, locks []Lock, work func(ctx context.Context) error) error {
	if len(locks) == 0 {
		return work(ctx)
	}
	return locks[0].Hold(ctx, db, func(ctx context.Context) error { return holdAll(ctx, db, locks[1:], work) })
}
