package importer

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
)

// State is where the import history stands.
type State struct {
	Version    uint32 // 0 before the first import
	ImportedAt time.Time
	Tables     map[string]uint32 // the version in which each last changed
}

// ReadState costs one small query.
func ReadState(ctx context.Context, db *store.Store) (State, error) {
	var table string
	var version uint32
	var at time.Time
	state := State{Tables: map[string]uint32{}}
	const query = "SELECT name, max(version), argMax(imported_at, version) FROM import_rows LEFT ARRAY JOIN tables AS name GROUP BY name"
	err := db.Scan(ctx, query, []any{&table, &version, &at}, func() error {
		if state.Tables[table] = version; version > state.Version {
			state.Version, state.ImportedAt = version, at
		}
		return nil
	})
	return state, err
}

// Entry is one version of the import history.
type Entry struct {
	Version    uint32    `ch:"version"`
	ImportedAt time.Time `ch:"imported_at"`
	Kind       string    `ch:"kind"`
	Files      []string  `ch:"files"`
	Tables     []string  `ch:"tables"` // that it changed
	Undoes     uint32    `ch:"undoes"`
	UndoneBy   uint32
}

// Stands reports an import that was not undone, and is no undo itself.
func (e Entry) Stands() bool { return e.Undoes == 0 && e.UndoneBy == 0 }

// History lists all versions, oldest first.
func History(ctx context.Context, db *store.Store) (entries []Entry, err error) {
	const query = "SELECT version, imported_at, toString(kind) AS kind, files, tables, undoes FROM import_rows FINAL ORDER BY version"
	if err := db.Select(ctx, &entries, query); err != nil {
		return nil, fmt.Errorf("read the import history: %w", err)
	}
	undoneBy := map[uint32]uint32{}
	for i := len(entries) - 1; i >= 0; i-- {
		entries[i].UndoneBy, undoneBy[entries[i].Undoes] = undoneBy[entries[i].Version], entries[i].Version
	}
	return entries, nil
}

func claimName(version uint32) string { return fmt.Sprintf("import/%d", version) }

// chooseVersion passes over a number whose import was killed between its claim and its commit.
func (r *Run) chooseVersion(ctx context.Context) error {
	state, err := ReadState(ctx, r.DB)
	if err != nil {
		return fmt.Errorf("read the import history: %w", err)
	}
	r.report.Version = state.Version
	for r.version = r.report.Version + 1; ; r.version++ {
		if _, taken, err := r.DB.Claimed(ctx, claimName(r.version)); err != nil || !taken {
			return err
		}
	}
}

// commit writes the one row that makes all of the import's rows visible. The claim
// keeps out an import that has lost its lock and compared with outdated entries.
func (r *Run) commit(ctx context.Context, note string) error {
	_, won, err := r.DB.Claim(ctx, claimName(r.version), strconv.FormatUint(r.id, 10))
	if err != nil {
		return fmt.Errorf("claim version %d: %w", r.version, err)
	}
	if !won {
		return errors.New("another import finished first: run this one again")
	}
	var files, sums, tables []string
	for _, file := range r.report.Files {
		files, sums = append(files, file.Path), append(sums, file.SHA256)
	}
	var total Changes
	for _, c := range r.report.Tables {
		if c.any() {
			tables = append(tables, c.table)
		}
		total.Added, total.Changed = total.Added+c.Added, total.Changed+c.Changed
		total.Removed, total.Unchanged = total.Removed+c.Removed, total.Unchanged+c.Unchanged
	}
	columns := []string{"version", "import_id", "imported_at", "kind", "note", "files", "sha256", "tables", "added", "changed", "removed", "unchanged", "warnings", "undoes"}
	err = r.DB.Insert(ctx, "import_rows", columns, func(batch driver.Batch) error {
		return batch.Append(r.version, r.id, time.Now(), r.report.Kind, note, files, sums, tables,
			total.Added, total.Changed, total.Removed, total.Unchanged, r.report.Warnings, r.report.Undoes)
	})
	if err != nil {
		return fmt.Errorf("record version %d: %w", r.version, err)
	}
	r.report.Version = r.version
	return nil
}

//go:embed abandoned.sql
var abandonedQuery string

func (r *Run) deleteAbandonedRows(ctx context.Context) error {
	for _, changes := range r.report.Tables {
		var ids []uint64
		if err := r.DB.QueryRow(store.Bind(ctx, store.Params{"table": store.Text(changes.table)}), abandonedQuery).Scan(&ids); err != nil {
			return err
		}
		for _, id := range ids {
			if err := r.DB.Exec(ctx, fmt.Sprintf("ALTER TABLE %s DELETE WHERE import_id = %d", changes.table, id)); err != nil {
				return err
			}
		}
	}
	return nil
}
