package importer

import (
	"context"
	"crypto/sha256"
	_ "embed"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
)

// Table describes a table of entries. Besides the columns of R (see Appender) it has
// import_id, version, key, digest and removed, as the tables of migration 0003 do.
type Table[R any] struct {
	Name string // in ClickHouse
	Noun string // plural, for the report
	// Key says what makes two entries the same, in words that a user can read.
	// It is stored, so it must never change.
	Key func(R) string
	// Part, if set, divides the keys into groups, of which --replace touches only
	// those that the files have an entry of.
	Part func(key string) string
	// QuietRepeats drops the warning for a double that equals the first.
	QuietRepeats bool
	// BatchRows, if set, is how many entries are written at once. Wide ones need fewer than the default.
	BatchRows int
}

// Writer stores the entries that are new or have changed, and keeps the first of doubles.
type Writer[R any] struct {
	table    Table[R]
	run      *Run
	rows     *Appender[entryRow[R]]
	entries  map[string]entry
	files    []string
	repeated []uint64 // the digests of unchanged entries
}

type entryRow[R any] struct {
	Key     string `ch:"key"`
	Digest  uint64 `ch:"digest"`
	Removed bool   `ch:"removed"`
	Entry   R
}

type entry struct {
	digest uint64
	line   uint32
	file   uint32 // from 1; 0 for a stored entry that the files have not named yet
}

//go:embed entries.sql
var entriesQuery string

// Open loads what the table holds. The import ends the Writer.
func Open[R any](ctx context.Context, run *Run, table Table[R]) (*Writer[R], error) {
	w := &Writer[R]{table: table, run: run, rows: NewAppender[entryRow[R]](run, table.Name, table.Noun), entries: map[string]entry{}}
	if table.BatchRows > 0 {
		w.rows.batchRows, w.rows.LargestBatch = table.BatchRows, table.BatchRows
	}
	var key string
	var digest uint64
	err := run.DB.Scan(store.Bind(ctx, store.Params{"table": store.Text(table.Name)}), strings.Replace(entriesQuery, "$columns", "key, digest", 1), []any{&key, &digest}, func() error {
		w.entries[key] = entry{digest: digest}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("read the stored %s: %w", table.Noun, err)
	}
	run.finishers, run.beforeCommit = append(run.finishers, w.withdrawOthers), append(run.beforeCommit, w.storeRepeated)
	return w, nil
}

// Put takes an entry of the files.
func (w *Writer[R]) Put(ctx context.Context, place Place, row R) error {
	encoded, err := json.Marshal(row)
	if err != nil {
		return err
	}
	sum := sha256.Sum256(encoded)
	key, digest := w.table.Key(row), binary.BigEndian.Uint64(sum[:])
	before, known := w.entries[key]
	if before.file != 0 {
		w.warnOfDouble(place, key, before, digest)
		return nil
	}
	if len(w.files) == 0 || w.files[len(w.files)-1] != place.File {
		w.files = append(w.files, place.File)
	}
	w.entries[key] = entry{digest: digest, line: uint32(place.Line), file: uint32(len(w.files))}
	switch {
	case !known:
		w.rows.Count(Added, key)
	case before.digest != digest:
		w.rows.Count(Changed, key)
	default:
		w.rows.Count(Unchanged, key)
		w.repeated = append(w.repeated, digest)
		return nil
	}
	return w.rows.Append(ctx, entryRow[R]{Key: key, Digest: digest, Entry: row})
}

// Seen tells whether this import has already Put an entry with the row's key.
func (w *Writer[R]) Seen(row R) bool { return w.entries[w.table.Key(row)].file != 0 }

func (w *Writer[R]) warnOfDouble(place Place, key string, first entry, digest uint64) {
	how := "with other values"
	if first.digest == digest {
		if how = "with the same values"; w.table.QuietRepeats {
			return
		}
	}
	where := Place{File: w.files[first.file-1], Line: int(first.line)}.String()
	if w.files[first.file-1] == place.File && first.line != 0 {
		where = fmt.Sprintf("line %d", first.line)
	}
	w.run.Warn(place, "duplicate: %s appears again %s; the first (%s) is kept", key, how, where)
}

func (w *Writer[R]) storeRepeated(ctx context.Context) error {
	if len(w.repeated) == 0 {
		return nil
	}
	return w.run.DB.Insert(ctx, "repeated_entry_rows", nil, func(batch driver.Batch) error {
		return batch.Append(w.run.id, w.run.version, w.table.Name, w.repeated)
	})
}

// Stored reads the entries that the table holds now, in the order of their keys.
func (t Table[R]) Stored(ctx context.Context, db *store.Store) (rows []R, err error) {
	var shape Appender[R]
	shape.addColumns(reflect.TypeFor[R](), nil)
	query := strings.Replace(entriesQuery, "$columns", strings.Join(shape.columns, ", "), 1) + "ORDER BY key"
	if err := db.Select(store.Bind(ctx, store.Params{"table": store.Text(t.Name)}), &rows, query); err != nil {
		return nil, fmt.Errorf("read the stored %s: %w", t.Noun, err)
	}
	return rows, nil
}

// withdrawOthers leaves a table alone to which the files gave nothing, so that
// replacing room numbers does not remove area names.
func (w *Writer[R]) withdrawOthers(ctx context.Context) error {
	if !w.run.Options.Replace {
		return nil
	}
	partOf, delivered := w.table.Part, map[string]bool{}
	if partOf == nil {
		partOf = func(string) string { return "" }
	}
	var keys []string
	for key, e := range w.entries {
		if e.file == 0 {
			keys = append(keys, key)
		} else {
			delivered[partOf(key)] = true
		}
	}
	keys = slices.DeleteFunc(keys, func(key string) bool { return !delivered[partOf(key)] })
	slices.Sort(keys)
	for _, key := range keys {
		w.rows.Count(Removed, key)
		if err := w.rows.Append(ctx, entryRow[R]{Key: key, Removed: true}); err != nil {
			return err
		}
	}
	return nil
}
