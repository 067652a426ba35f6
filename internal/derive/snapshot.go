package derive

import (
	"context"
	_ "embed"
	"fmt"

	"kontrollwerk/internal/store"
)

//go:embed partitions.sql
var partitionsSQL string

// partition is one day or month of any table. partitions.sql explains the fields.
type partition struct {
	Table  string `ch:"table"`
	Day    string `ch:"partition"`
	Rows   uint64 `ch:"rows"`
	Blocks uint64 `ch:"blocks"`
	Files  uint64 `ch:"files"`

	Fingerprint    uint64 `ch:"fingerprint"`
	RecordedBlocks uint64 `ch:"recorded_blocks"`
	Content        uint64 `ch:"content"`
}

// isAsRecorded is false after an erasure, and after a crash between a swap and its record.
func (p partition) isAsRecorded() bool { return p.Blocks == p.RecordedBlocks }

// snapshot is the state of all tables at one moment.
type snapshot struct {
	db         *store.Store
	partitions map[string]map[Day]partition
	controls   map[Day]state // read on first use
	// onlyLooking forbids a scan of the controls.
	onlyLooking bool
}

// look is where each computation and each check of a table begins.
func look(ctx context.Context, db *store.Store) (*snapshot, error) {
	var partitions []partition
	if err := db.Select(ctx, &partitions, partitionsSQL); err != nil {
		return nil, fmt.Errorf("look for changes: %w", err)
	}
	seen := &snapshot{db: db, partitions: map[string]map[Day]partition{}}
	for _, p := range partitions {
		seen.of(p.Table)[Day(p.Day)] = p
	}
	return seen, nil
}

func (s *snapshot) of(table string) map[Day]partition {
	if s.partitions[table] == nil {
		s.partitions[table] = map[Day]partition{}
	}
	return s.partitions[table]
}

// Fingerprints has a number for each day with rows, which changes whenever they do. A job that
// keeps them knows later which days changed, whoever refreshed the table.
func (t *Table) Fingerprints(ctx context.Context, db *store.Store) (map[Day]uint64, error) {
	seen, err := look(ctx, db)
	if err != nil {
		return nil, err
	}
	return seen.fingerprints(ctx, t)
}

func (s *snapshot) fingerprints(ctx context.Context, source Source) (map[Day]uint64, error) {
	states, err := source.states(ctx, s)
	fingerprints := make(map[Day]uint64, len(states))
	for day, state := range states {
		fingerprints[day] = state.fingerprint
	}
	return fingerprints, err
}
