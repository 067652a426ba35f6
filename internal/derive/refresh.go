package derive

import (
	"context"
	_ "embed"
	"fmt"
	"hash/fnv"
	"slices"

	"kontrollwerk/internal/store"
)

// Sorting a larger part costs more for each row, and more memory.
const rowsPerPart = 400_000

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
	sizes := make(map[Day]uint64, len(states))
	for day, state := range states {
		sizes[day] = state.size
	}
	fill := func(ctx context.Context, staging string, days []Day) error { return t.compute(ctx, db, staging, days) }
	return Derivation{Table: t.Name, Wanted: t.wantedFingerprints(states), Sizes: sizes, Fill: fill}.refresh(ctx, db)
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

func (t DayTable) compute(ctx context.Context, db *store.Store, staging string, days []Day) error {
	ctx = store.Bind(ctx, store.Params{
		"table": store.Text(t.Name),
		"days":  store.Array(days, store.Text),
		"first": store.Text(days[0]),
		"last":  store.Text(days[len(days)-1]),
	})
	var columns string
	err := db.QueryRow(ctx, `
		SELECT arrayStringConcat(groupArray(name), ', ') FROM system.columns
		WHERE database = currentDatabase() AND table = {table:String}`).Scan(&columns)
	if err != nil {
		return err
	}
	return db.Exec(ctx, fmt.Sprintf(`
		INSERT INTO %[1]s (%[2]s)
		WITH changed_controls AS (
			SELECT * FROM controls
			WHERE time >= toDateTime64({first:Date}, 3, 'Europe/Berlin')
				AND time < toDateTime64({last:Date} + 1, 3, 'Europe/Berlin')
				AND toDate(time) IN {days:Array(Date)})
		SELECT %[2]s FROM (%[3]s
		)
		SETTINGS min_insert_block_size_rows = %[4]d`, staging, columns, t.Select, rowsPerPart))
}
