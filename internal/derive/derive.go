package derive

import (
	"context"
	"fmt"
	"slices"

	"kontrollwerk/internal/store"
)

// rowsPerStep bounds the days that one query computes, and so the work that a crash loses.
const rowsPerStep = 6_000_000

const lockName = "derived_tables"

// Derivation keeps a table that is partitioned by day, whatever its sources.
// Its owner says what each partition depends on.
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
	_, err := d.refresh(ctx, db)
	return err
}

func (d Derivation) refresh(ctx context.Context, db *store.Store) ([]Day, error) {
	held, err := DayTable{Name: d.Table}.Fingerprints(ctx, db)
	if err != nil {
		return nil, err
	}
	stale := staleDays(held, d.Wanted)
	for rest := stale; len(rest) > 0; {
		count := stepLength(rest, d.Sizes)
		if err := d.replace(ctx, db, rest[:count]); err != nil {
			return nil, fmt.Errorf("%s, %s to %s: %w", d.Table, rest[0], rest[count-1], err)
		}
		rest = rest[count:]
	}
	return stale, nil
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
func stepLength(days []Day, sizes map[Day]uint64) int {
	const mostDays = 62
	rows := sizes[days[0]]
	for i := 1; i < len(days); i++ {
		if rows += sizes[days[i]]; rows > rowsPerStep || i == mostDays {
			return i
		}
	}
	return len(days)
}
