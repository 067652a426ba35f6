package aggregate

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"

	"kontrollwerk/internal/store"
)

// Derivation keeps a table that is partitioned like a DayTable but has other sources than
// one day's controls. Its owner says what each partition depends on.
type Derivation struct {
	Table string
	// Wanted has a fingerprint, never 0, of the inputs of each partition that should exist.
	Wanted map[Day]uint64
	// Sizes are the rows that each partition is computed from. They bound one step.
	Sizes map[Day]uint64
	// Fill inserts the rows of these days into an empty copy of the table.
	Fill func(ctx context.Context, staging string, days []Day) error
}

// Refresh replaces the partitions whose inputs changed. Call it within WithCurrent.
func (d Derivation) Refresh(ctx context.Context, db *store.Store) error {
	held, err := DayTable{Name: d.Table}.Fingerprints(ctx, db)
	if err != nil {
		return err
	}
	states := make(map[Day]dayState, len(d.Sizes))
	for day, size := range d.Sizes {
		states[day] = dayState{size: size}
	}
	for rest := staleDays(held, d.Wanted); len(rest) > 0; {
		count := stepLength(rest, states)
		if err := d.replace(ctx, db, rest[:count]); err != nil {
			return fmt.Errorf("%s, %s to %s: %w", d.Table, rest[0], rest[count-1], err)
		}
		rest = rest[count:]
	}
	return nil
}

// replace computes the days in a table of their own and swaps them in.
func (d Derivation) replace(ctx context.Context, db *store.Store, days []Day) error {
	// This also stops a predecessor that lost the lock and still runs.
	if err := dropStaging(ctx, db); err != nil {
		return err
	}
	staging := stagingPrefix + rand.Text()
	if err := db.Exec(ctx, "CREATE TABLE "+staging+" AS "+d.Table); err != nil {
		return err
	}
	if err := d.Fill(ctx, staging, days); err != nil {
		return err
	}
	counts, err := rowsByDay(ctx, db, staging)
	if err != nil {
		return err
	}
	commands := make([]string, len(days))
	for i, day := range days {
		commands[i] = fmt.Sprintf("DROP PARTITION '%s'", day)
		if counts[day] > 0 {
			commands[i] = fmt.Sprintf("REPLACE PARTITION '%s' FROM %s", day, staging)
		}
	}
	// Until the new fingerprints are recorded, the old ones must not vouch for the new rows.
	table := DayTable{Name: d.Table}
	if err := table.record(ctx, db, days, nil, nil); err != nil {
		return err
	}
	if err := db.Exec(ctx, "ALTER TABLE "+d.Table+" "+strings.Join(commands, ", ")); err != nil {
		return err
	}
	if err := table.record(ctx, db, days, d.Wanted, counts); err != nil {
		return err
	}
	return db.Exec(ctx, "DROP TABLE "+staging+" SYNC")
}
