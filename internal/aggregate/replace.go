package aggregate

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
)

const stagingPrefix = "derived_staging_"

// replaceDays computes the days in a table of their own and swaps them in, so that a
// reader sees each day whole: the old one or the new one.
func (t DayTable) replaceDays(ctx context.Context, db *store.Store, days []Day, fingerprints map[Day]uint64) error {
	// This also stops a predecessor that lost the lock and still runs.
	if err := dropStaging(ctx, db); err != nil {
		return err
	}
	staging := stagingPrefix + rand.Text()
	if err := t.compute(ctx, db, staging, days); err != nil {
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
	if err := db.Exec(ctx, "ALTER TABLE "+t.Name+" "+strings.Join(commands, ", ")); err != nil {
		return err
	}
	if err := t.record(ctx, db, days, fingerprints, counts); err != nil {
		return err
	}
	return dropStaging(ctx, db)
}

func (t DayTable) compute(ctx context.Context, db *store.Store, staging string, days []Day) error {
	ctx = store.Bind(ctx, store.Params{
		"table": store.Text(t.Name),
		"days":  store.Array(days, store.Text),
		"first": store.Text(days[0]),
		"last":  store.Text(days[len(days)-1]),
	})
	var columns string
	err := db.QueryRow(ctx, `
		SELECT arrayStringConcat(groupArray(name), ', ') FROM system.columns
		WHERE database = currentDatabase() AND table = {table:String}`).Scan(&columns)
	if err != nil {
		return err
	}
	if err := db.Exec(ctx, "CREATE TABLE "+staging+" AS "+t.Name); err != nil {
		return err
	}
	return db.Exec(ctx, fmt.Sprintf(`
		INSERT INTO %[1]s (%[2]s)
		WITH changed_controls AS (
			SELECT * FROM controls
			WHERE time >= toDateTime64({first:Date}, 3, 'Europe/Berlin')
				AND time < toDateTime64({last:Date} + 1, 3, 'Europe/Berlin')
				AND toDate(time) IN {days:Array(Date)})
		SELECT %[2]s FROM (%[3]s
		)`, staging, columns, t.Select))
}

func (t DayTable) record(ctx context.Context, db *store.Store, days []Day, fingerprints, counts map[Day]uint64) error {
	columns := []string{"table_name", "day", "fingerprint", "row_count"}
	return db.Insert(ctx, "derived_days", columns, func(batch driver.Batch) error {
		for _, day := range days {
			date, err := time.Parse(time.DateOnly, string(day))
			if err != nil {
				return err
			}
			if err := batch.Append(t.Name, date, fingerprints[day], counts[day]); err != nil {
				return err
			}
		}
		return nil
	})
}

func rowsByDay(ctx context.Context, db *store.Store, table string) (map[Day]uint64, error) {
	var rows []struct {
		Day   string `ch:"text"`
		Count uint64 `ch:"count"`
	}
	if err := db.Select(ctx, &rows, "SELECT toString(day) AS text, count() AS count FROM "+table+" GROUP BY day"); err != nil {
		return nil, err
	}
	counts := make(map[Day]uint64, len(rows))
	for _, row := range rows {
		counts[Day(row.Day)] = row.Count
	}
	return counts, nil
}

func dropStaging(ctx context.Context, db *store.Store) error {
	var names []string
	err := db.QueryRow(ctx, `
		SELECT groupArray(name) FROM system.tables
		WHERE database = currentDatabase() AND startsWith(name, '`+stagingPrefix+`')`).Scan(&names)
	if err != nil {
		return err
	}
	for _, name := range names {
		if err := db.Exec(ctx, "DROP TABLE IF EXISTS "+name+" SYNC"); err != nil {
			return err
		}
	}
	return nil
}
