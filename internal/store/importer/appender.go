package importer

import (
	"context"
	"fmt"
	"reflect"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
)

const firstBatchRows = 100_000

// Appender writes rows under the import's id, in batches, and nothing in a dry run.
// R is a struct whose fields have `ch:"column"` tags and the driver's plain types.
// Most kinds want a Writer instead, which also compares.
type Appender[R any] struct {
	*Changes
	// LargestBatch lets batches of narrow rows double up to it, which leaves fewer parts to merge.
	LargestBatch int

	run       *Run
	columns   []string
	fields    [][]int
	pending   []R
	batchRows int
}

// NewAppender adds a table to the report under a plural noun. The table has the
// columns import_id and version besides those of R. The caller counts the Changes.
func NewAppender[R any](run *Run, table, noun string) *Appender[R] {
	a := &Appender[R]{Changes: &Changes{Noun: noun, table: table}, run: run, batchRows: firstBatchRows, LargestBatch: firstBatchRows, columns: []string{"import_id", "version"}}
	a.addColumns(reflect.TypeFor[R](), nil)
	run.report.Tables = append(run.report.Tables, a.Changes)
	run.finishers = append(run.finishers, a.flush)
	return a
}

// addColumns takes the tagged fields, and those within fields that have no tag.
func (a *Appender[R]) addColumns(structure reflect.Type, path []int) {
	for i := range structure.NumField() {
		field, index := structure.Field(i), append(path[:len(path):len(path)], i)
		if name := field.Tag.Get("ch"); name != "" {
			a.columns, a.fields = append(a.columns, name), append(a.fields, index)
		} else {
			a.addColumns(field.Type, index)
		}
	}
}

// Append adds a row.
func (a *Appender[R]) Append(ctx context.Context, row R) error {
	if a.run.Options.DryRun {
		return nil
	}
	if a.pending = append(a.pending, row); len(a.pending) < a.batchRows {
		return nil
	}
	return a.flush(ctx)
}

func (a *Appender[R]) flush(ctx context.Context) error {
	if len(a.pending) == 0 {
		return nil
	}
	err := a.run.DB.Insert(ctx, a.table, a.columns, func(batch driver.Batch) error {
		values := make([]any, len(a.columns))
		values[0], values[1] = a.run.id, a.run.version
		for i := range a.pending {
			row := reflect.ValueOf(&a.pending[i]).Elem()
			for f, index := range a.fields {
				values[2+f] = row.FieldByIndex(index).Interface()
			}
			if err := batch.Append(values...); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("store %s: %w", a.Noun, err)
	}
	a.pending, a.batchRows = a.pending[:0], min(2*a.batchRows, a.LargestBatch)
	return nil
}
