package store

import (
	"cmp"
	"context"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
)

// Row is the current row of a result.
type Row interface {
	Scan(into ...any) error
}

// Scan runs a query, and calls each after it has scanned a row into the pointers.
func (s *Store) Scan(ctx context.Context, query string, into []any, each func() error) error {
	return s.eachRow(ctx, query, func(row driver.Rows) error {
		if err := row.Scan(into...); err != nil {
			return err
		}
		return each()
	})
}

// Collect is Scan for a result that is kept: read makes an item of each row. No rows give an
// empty list, which is not null in JSON.
func Collect[T any](ctx context.Context, db *Store, query string, read func(Row) (T, error)) ([]T, error) {
	items := []T{}
	err := db.eachRow(ctx, query, func(row driver.Rows) error {
		item, err := read(row)
		items = append(items, item)
		return err
	})
	if err != nil {
		return nil, err
	}
	return items, nil
}

func (s *Store) eachRow(ctx context.Context, query string, use func(driver.Rows) error) error {
	rows, err := s.Query(ctx, query)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := use(rows); err != nil {
			return err
		}
	}
	// The driver can end a cancelled result as if it were complete.
	return cmp.Or(explainMemory(rows.Err()), ctx.Err())
}
