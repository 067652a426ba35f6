package derive

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
)

const (
	// These bound the days that one query computes, and so its memory and the work that a crash loses.
	// Large days are also written a quarter faster alone, since no block is then divided among partitions.
	rowsPerStep, daysPerStep = 2_000_000, 62
	// Recording takes as long as a small step, so quick steps are recorded together.
	recordEvery = 5 * time.Second
)

// Round refreshes the tables of one lock. It reads those of other locks as they are.
type Round struct {
	lock     Lock
	seen     *snapshot
	current  map[*Table]bool
	computed []Day

	unrecorded            []swap
	startedAt, recordedAt time.Time
}

// swap is one step of a table: the units that it computed, and their partitions.
type swap struct {
	table      *Table
	partitions []Day
	isLast     bool
}

func newRound(ctx context.Context, db *store.Store, lock Lock) (*Round, error) {
	started := time.Now()
	seen, err := look(ctx, db)
	return &Round{lock: lock, seen: seen, current: map[*Table]bool{}, startedAt: started, recordedAt: started}, err
}

// Fingerprints are those of a source's days or months, as the round sees them.
func (r *Round) Fingerprints(ctx context.Context, source Source) (map[Day]uint64, error) {
	return r.seen.fingerprints(ctx, source)
}

// Refresh brings the tables up to date, each after its inputs.
func (r *Round) Refresh(ctx context.Context, tables ...*Table) error {
	for _, t := range tables {
		if t.Lock != r.lock {
			return fmt.Errorf("table %s is under the lock %s, not %s", t.Name, t.Lock, r.lock)
		}
		if r.current[t] {
			continue
		}
		for _, in := range t.Inputs {
			if from, ok := in.From.(*Table); ok && from.Lock == r.lock {
				if err := r.Refresh(ctx, from); err != nil {
					return err
				}
			}
		}
		if err := r.refresh(ctx, t); err != nil {
			return fmt.Errorf("refresh %s: %w", t.Name, err)
		}
		r.current[t] = true
	}
	return nil
}

func (r *Round) refresh(ctx context.Context, t *Table) error {
	wanted, err := t.wanted(ctx, r.seen)
	if err != nil {
		return err
	}
	for stale := t.stale(r.seen.of(t.Name), wanted); len(stale) > 0; {
		units := stale[:t.stepLength(stale, wanted)]
		partitions, err := r.replace(ctx, t, units, wanted)
		if err != nil {
			return fmt.Errorf("%s to %s: %w", units[0], units[len(units)-1], err)
		}
		r.computed, r.unrecorded, stale = append(r.computed, units...), append(r.unrecorded, swap{t, partitions, len(units) == len(stale)}), stale[len(units):]
		if time.Since(r.recordedAt) > recordEvery {
			if err := r.record(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// stale lists the units that are missing, outdated, damaged or no longer wanted.
func (t *Table) stale(held map[Day]partition, wanted map[Day]state) []Day {
	stale := map[Day]bool{}
	for unit, state := range wanted {
		if held[unit].Fingerprint != state.fingerprint {
			stale[unit] = true
		}
	}
	for day, p := range held {
		unit := t.Grain.unitOf(day)
		if _, isWanted := wanted[unit]; isWanted && !p.isAsRecorded() || p.Rows > 0 && (!isWanted || p.Fingerprint != wanted[unit].fingerprint) {
			stale[unit] = true
		}
	}
	return slices.Sorted(maps.Keys(stale))
}

// stepLength is how many of the first units make one step: at least one.
func (t *Table) stepLength(units []Day, wanted map[Day]state) int {
	rows, settings := wanted[units[0]].rows, Hash(t.settings(units[0]))
	for i := 1; i < len(units); i++ {
		if rows += wanted[units[i]].rows; t.Grain != Daily || rows > rowsPerStep || i == daysPerStep || Hash(t.settings(units[i])) != settings {
			return i
		}
	}
	return len(units)
}

// record notes what the swapped partitions were computed from. Where an input has changed
// meanwhile they may hold some of that change, so they count as stale even if it is undone.
func (r *Round) record(ctx context.Context) error {
	if len(r.unrecorded) == 0 {
		return nil
	}
	now, err := look(ctx, r.seen.db)
	if err != nil {
		return err
	}
	for _, s := range r.unrecorded {
		for _, day := range s.partitions {
			p := r.seen.of(s.table.Name)[day]
			p.Blocks = now.of(s.table.Name)[day].Blocks
			p.RecordedBlocks = p.Blocks
			r.seen.of(s.table.Name)[day], now.of(s.table.Name)[day] = p, p
		}
	}
	wanted := map[*Table]map[Day]state{}
	for _, s := range r.unrecorded {
		if wanted[s.table] == nil {
			if wanted[s.table], err = s.table.wanted(ctx, now); err != nil {
				return err
			}
		}
	}
	swaps := r.unrecorded
	r.unrecorded, r.recordedAt = nil, time.Now()
	return now.db.Insert(ctx, "derived_days", []string{"table_name", "day", "fingerprint", "row_count", "blocks", "content", "refreshed_at"}, func(batch driver.Batch) error {
		for _, s := range swaps {
			for _, day := range s.partitions {
				p := now.of(s.table.Name)[day]
				if p.Fingerprint != wanted[s.table][s.table.Grain.unitOf(day)].fingerprint {
					p.Fingerprint = 0
				}
				if err := batch.Append(s.table.Name, day.Date(), p.Fingerprint, p.Rows, p.Blocks, p.Content, r.startedAt); err != nil {
					return err
				}
			}
			if s.isLast {
				if err := batch.Append(s.table.Name+completed, allTime.Date(), uint64(0), uint64(0), uint64(0), uint64(0), r.startedAt); err != nil {
					return err
				}
			}
		}
		return nil
	})
}
