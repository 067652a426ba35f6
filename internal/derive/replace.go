package derive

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

// replace computes the days in a table of their own and swaps them in, so that a
// reader sees each day whole: the old one or the new one.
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
	if err := d.record(ctx, db, days, nil, nil); err != nil {
		return err
	}
	if err := db.Exec(ctx, "ALTER TABLE "+d.Table+" "+strings.Join(commands, ", ")); err != nil {
		return err
	}
	if err := d.record(ctx, db, days, d.Wanted, counts); err != nil {
		return err
	}
	return db.Exec(ctx, "DROP TABLE "+staging+" SYNC")
}

func (d Derivation) record(ctx context.Context, db *store.Store, days []Day, fingerprints, counts map[Day]uint64) error {
	columns := []string{"table_name", "day", "fingerprint", "row_count"}
	return db.Insert(ctx, "derived_days", columns, func(batch driver.Batch) error {
		for _, day := range days {
			date, err := time.Parse(time.DateOnly, string(day))
			if err != nil {
				return err
			}
			if err := batch.Append(d.Table, date, fingerprints[day], counts[day]); err != nil {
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
