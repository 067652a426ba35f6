package importer

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/internal/store"
)

// UndoKind is the kind under which the history lists an undo.
const UndoKind = "undo"

// ErrNoImport means that no import has the version.
var ErrNoImport = errors.New("no import has this version")

var (
	//go:embed undo_changes.sql
	undoChangesQuery string
	//go:embed undo_shape.sql
	undoShapeQuery string
)

// Undo withdraws an import with a new version, whole or not at all. Each of its entries goes
// back to what the other imports say of it. Appended rows need no change, since their views
// read only standing_imports.
func Undo(ctx context.Context, db *store.Store, version uint32, dryRun bool) (*Report, error) {
	ctx, run, release, err := begin(ctx, db, UndoKind, Options{DryRun: dryRun})
	if err != nil {
		return nil, err
	}
	defer release()
	history, err := History(ctx, db)
	if err != nil {
		return nil, err
	}
	target, err := undoable(history, version)
	if err != nil {
		return nil, err
	}
	run.report.Undoes = version
	run.Note("withdraws version %d: %s from %.200s", version, target.Kind, strings.Join(target.Files, ", "))
	for _, table := range target.Tables {
		if err := run.undoTable(ctx, table, history); err != nil {
			return nil, fmt.Errorf("undo version %d: %w", version, err)
		}
	}
	if dryRun {
		return &run.report, nil
	}
	return &run.report, run.commit(ctx, fmt.Sprintf("undoes version %d (%s)", version, target.Kind))
}

func undoable(history []Entry, version uint32) (Entry, error) {
	i := slices.IndexFunc(history, func(e Entry) bool { return e.Version == version })
	switch {
	case i < 0:
		return Entry{}, fmt.Errorf("version %d: %w: the view imports lists them", version, ErrNoImport)
	case history[i].UndoneBy != 0:
		return Entry{}, fmt.Errorf("version %d was already undone, by version %d", version, history[i].UndoneBy)
	case history[i].Undoes != 0:
		return Entry{}, fmt.Errorf("version %d is itself an undo: import the files of version %d again", version, history[i].Undoes)
	case len(history[i].Tables) == 0:
		return Entry{}, fmt.Errorf("version %d (%s) holds no data", version, history[i].Kind)
	}
	return history[i], nil
}

func (r *Run) undoTable(ctx context.Context, table string, history []Entry) error {
	changes := &Changes{Noun: "rows of " + table, table: table}
	r.report.Tables = append(r.report.Tables, changes)
	params := store.Params{"table": store.Text(table), "undone": store.Int(r.report.Undoes), "id": store.Int(r.id), "new_version": store.Int(r.version)}
	ctx = store.Bind(ctx, params)
	var sortingKey string
	var columns []string
	if err := r.DB.QueryRow(ctx, undoShapeQuery).Scan(&sortingKey, &columns); err != nil {
		return err
	}
	if !slices.Contains(columns, "removed") {
		return r.DB.QueryRow(ctx, "SELECT count() FROM {table:Identifier} WHERE import_id IN (SELECT import_id FROM import_rows WHERE version = {undone:UInt32})").Scan(&changes.Removed)
	}
	digest := "digest"
	if !slices.Contains(columns, digest) {
		// Such rows are worked out from those before them, as a block list's spans are.
		for _, later := range slices.Backward(history) {
			if later.Version > r.report.Undoes && later.Stands() && slices.Contains(later.Tables, table) {
				return fmt.Errorf("version %d (%s) builds on it: undo that first", later.Version, later.Kind)
			}
		}
		digest = "toUInt64(0)"
	}
	key := strings.TrimSuffix(sortingKey, ", version, import_id")
	query := strings.NewReplacer("$key", key, "$digest", digest).Replace(undoChangesQuery)
	const count = "SELECT countIf(was_removed), countIf(NOT was_removed AND NOT is_removed), countIf(is_removed) FROM (\n%s)"
	if err := r.DB.QueryRow(ctx, fmt.Sprintf(count, query)).Scan(&changes.Added, &changes.Changed, &changes.Removed); err != nil || r.Options.DryRun {
		return err
	}
	const insert = "INSERT INTO %s SELECT * EXCEPT (was_removed, is_removed) " +
		"REPLACE ({id:UInt64} AS import_id, {new_version:UInt32} AS version, is_removed AS removed) FROM (\n%s)"
	return r.DB.Exec(ctx, fmt.Sprintf(insert, table, query))
}
