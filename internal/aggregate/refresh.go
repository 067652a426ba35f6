package aggregate

import (
	"context"
	_ "embed"
	"fmt"
	"hash/fnv"
	"slices"

	"kontrollwerk/internal/store"
)

// rowsPerStep bounds the days that one query computes, and so the work that a crash loses.
const rowsPerStep = 1_000_000

const lockName = "derived_tables"

//go:embed table_days.sql
var tableDaysSQL string

// Refresh brings the tables up to date, and returns the days that it computed again.
func Refresh(ctx context.Context, db *store.Store, tables ...DayTable) (changed []Day, err error) {
	err = WithCurrent(ctx, db, tables, func(_ context.Context, days []Day) error {
		changed = days
		return nil
	})
	return changed, err
}

// WithCurrent refreshes the tables and calls read, during which no DayTable changes.
// changed names the days that this call computed again. read must not refresh.
func WithCurrent(ctx context.Context, db *store.Store, tables []DayTable, read func(ctx context.Context, changed []Day) error) error {
	ctx, release, err := db.Lock(ctx, lockName)
	if err != nil {
		return fmt.Errorf("wait for the derived tables: %w", err)
	}
	defer release()

	states, err := controlDays(ctx, db)
	if err != nil {
		return err
	}
	var changed []Day
	for _, table := range tables {
		days, err := table.refresh(ctx, db, states)
		if err != nil {
			return fmt.Errorf("refresh %s: %w", table.Name, err)
		}
		changed = append(changed, days...)
	}
	slices.Sort(changed)
	return read(ctx, slices.Compact(changed))
}

// WithoutRefresh calls remove while no table is refreshed or read under WithCurrent, and no
// half-computed copy of one exists. It is for deleting controls.
func WithoutRefresh(ctx context.Context, db *store.Store, remove func(ctx context.Context) error) error {
	ctx, release, err := db.Lock(ctx, lockName)
	if err != nil {
		return fmt.Errorf("wait for the derived tables: %w", err)
	}
	defer release()
	if err := dropStaging(ctx, db); err != nil {
		return err
	}
	return remove(ctx)
}

// Fingerprints tells from which state of the controls each day of the table was computed.
// A job that keeps them knows later which days changed, whoever refreshed the table.
func (t DayTable) Fingerprints(ctx context.Context, db *store.Store) (map[Day]uint64, error) {
	var rows []struct {
		Day         string `ch:"day"`
		Fingerprint uint64 `ch:"fingerprint"`
	}
	if err := db.Select(store.Bind(ctx, store.Params{"table": store.Text(t.Name)}), &rows, tableDaysSQL); err != nil {
		return nil, err
	}
	fingerprints := make(map[Day]uint64, len(rows))
	for _, row := range rows {
		fingerprints[Day(row.Day)] = row.Fingerprint
	}
	return fingerprints, nil
}

func (t DayTable) refresh(ctx context.Context, db *store.Store, states map[Day]dayState) ([]Day, error) {
	held, err := t.Fingerprints(ctx, db)
	if err != nil {
		return nil, err
	}
	wanted := t.wantedFingerprints(states)
	stale := staleDays(held, wanted)
	for rest := stale; len(rest) > 0; {
		count := stepLength(rest, states)
		if err := t.replaceDays(ctx, db, rest[:count], wanted); err != nil {
			return nil, fmt.Errorf("days %s to %s: %w", rest[0], rest[count-1], err)
		}
		rest = rest[count:]
	}
	return stale, nil
}

// wantedFingerprints cover the table's definition too, so that a corrected one takes effect.
func (t DayTable) wantedFingerprints(states map[Day]dayState) map[Day]uint64 {
	wanted := make(map[Day]uint64, len(states))
	for day, state := range states {
		hash := fnv.New64a()
		fmt.Fprint(hash, t.Select, state.fingerprint)
		wanted[day] = max(hash.Sum64(), 1)
	}
	return wanted
}

func staleDays(held, wanted map[Day]uint64) []Day {
	var stale []Day
	for day, fingerprint := range wanted {
		if held[day] != fingerprint {
			stale = append(stale, day)
		}
	}
	for day := range held {
		if _, ok := wanted[day]; !ok {
			stale = append(stale, day)
		}
	}
	slices.Sort(stale)
	return stale
}

// stepLength is how many of the first days make one step: at least one.
func stepLength(days []Day, states map[Day]dayState) int {
	const mostDays = 62
	rows := states[days[0]].size
	for i := 1; i < len(days); i++ {
		if rows += states[days[i]].size; rows > rowsPerStep || i == mostDays {
			return i
		}
	}
	return len(days)
}
