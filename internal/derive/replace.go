package derive

import (
	"context"
	"crypto/rand"
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2"

	"kontrollwerk/internal/store"
)

// Sorting a larger part costs more for each row, and more memory.
const rowsPerPart = 400_000

//go:embed staged.sql
var stagedSQL string

// Step is one computation into an empty copy of a table.
type Step struct {
	DB *store.Store
	// Into names the copy.
	Into string
	// Unit is the month, or the first of the days.
	Unit   Day
	Params store.Params

	shares []Share
}

// Bind gives a query its parameters.
func (s Step) Bind(ctx context.Context, query Query) context.Context {
	return store.Bind(ctx, query.needs(s.Params))
}

// Insert adds the rows of each query to the copy.
func (s Step) Insert(ctx context.Context, queries ...Query) error {
	ctx = clickhouse.Context(ctx, clickhouse.WithSettings(clickhouse.Settings{
		"min_insert_block_size_rows": rowsPerPart, "max_partitions_per_insert_block": 0,
	}))
	for _, query := range queries {
		runs := []store.Params{query.needs(s.Params)}
		if len(s.shares) > 1 && slices.Contains(query.params, "low") {
			runs = nil
			for _, share := range s.shares {
				params := query.needs(s.Params)
				maps.Copy(params, share.Params())
				runs = append(runs, params)
			}
		}
		for _, params := range runs {
			if err := s.DB.Exec(store.Bind(ctx, params), fmt.Sprintf("INSERT INTO %s (%s)\n%s", s.Into, strings.Join(query.columns, ", "), query.SQL)); err != nil {
				return fmt.Errorf("query %s: %w", query.Name, err)
			}
		}
	}
	return nil
}

// Copy creates an empty copy of a table, which lasts until it is dropped or the lock is taken again.
func (l Lock) Copy(ctx context.Context, db *store.Store, table string) (name string, err error) {
	name = l.stagingPrefix() + rand.Text()
	return name, db.Exec(ctx, "CREATE TABLE "+name+" AS "+table)
}

func (l Lock) stagingPrefix() string { return "derived_staging_" + string(l) + "_" }

// dropStaging also drops the copies that an older release left, whose names have no lock.
func (l Lock) dropStaging(ctx context.Context, db *store.Store) error {
	var names []string
	err := db.QueryRow(ctx, `SELECT groupArray(name) FROM system.tables
		WHERE database = currentDatabase() AND match(name, '^(`+l.stagingPrefix()+`|derived_staging_[A-Z2-7])')`).Scan(&names)
	for _, name := range names {
		if err := db.Exec(ctx, "DROP TABLE IF EXISTS "+name+" SYNC"); err != nil {
			return err
		}
	}
	return err
}

// replace computes the units in a copy and swaps in the partitions that came out differently, so
// that a reader sees each whole: the old one or the new one. It returns all of their partitions.
func (r *Round) replace(ctx context.Context, t *Table, units []Day, wanted map[Day]state) ([]Day, error) {
	db, held := r.seen.db, r.seen.of(t.Name)
	staging, err := r.lock.Copy(ctx, db, t.Name)
	if err != nil {
		return nil, err
	}
	staged, err := t.compute(ctx, db, staging, units, wanted)
	if err != nil {
		return nil, err
	}
	days := slices.Clone(units)
	if t.Grain == Whole {
		days = slices.Concat(days, slices.Collect(maps.Keys(held)), slices.Collect(maps.Keys(staged)))
		slices.Sort(days)
		days = slices.Compact(days)
	}
	var commands []string
	for _, day := range days {
		switch old := held[day]; {
		case staged[day].Rows == 0 && old.Rows > 0:
			commands = append(commands, fmt.Sprintf("DROP PARTITION '%s'", day))
		case staged[day].Rows > 0 && (!old.isAsRecorded() || old.Rows == 0 || old.Content != staged[day].Files):
			commands = append(commands, fmt.Sprintf("REPLACE PARTITION '%s' FROM %s", day, staging))
		}
	}
	for some := range slices.Chunk(commands, daysPerStep) {
		if err := db.Exec(ctx, "ALTER TABLE "+t.Name+" "+strings.Join(some, ", ")); err != nil {
			return nil, err
		}
	}
	for _, day := range days {
		held[day] = partition{Rows: staged[day].Rows, Content: staged[day].Files, Fingerprint: wanted[t.Grain.unitOf(day)].fingerprint}
	}
	return days, db.Exec(ctx, "DROP TABLE "+staging+" SYNC")
}

// compute fills the copy with those of the units that are wanted, and gives its partitions.
func (t *Table) compute(ctx context.Context, db *store.Store, staging string, units []Day, wanted map[Day]state) (map[Day]partition, error) {
	units = slices.DeleteFunc(slices.Clone(units), func(unit Day) bool { return wanted[unit].fingerprint == 0 })
	if len(units) == 0 {
		return nil, nil
	}
	step := Step{DB: db, Into: staging, Unit: units[0], Params: t.Params(units...), shares: Shares(wanted[units[0]].rows, ControlsPerShare)}
	fill := t.Fill
	if fill == nil {
		fill = func(ctx context.Context, step Step) error { return step.Insert(ctx, t.Queries...) }
	}
	if err := fill(ctx, step); err != nil {
		return nil, err
	}
	var partitions []partition
	if err := db.Select(store.Bind(ctx, store.Params{"table": store.Text(staging)}), &partitions, stagedSQL); err != nil {
		return nil, err
	}
	staged := map[Day]partition{}
	for _, p := range partitions {
		staged[Day(p.Day)] = p
	}
	return staged, nil
}
