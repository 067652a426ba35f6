package derive

import (
	"context"
	_ "embed"
	"fmt"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store"
)

// Day is a calendar day in Europe/Berlin, as YYYY-MM-DD.
type Day string

// dayState tells whether a day's controls changed. It is read from the rows themselves,
// so no writer has to announce a change and no crash can hide one.
type dayState struct {
	fingerprint uint64
	size        uint64
}

var (
	//go:embed control_months.sql
	controlMonthsSQL string
	//go:embed scan_month.sql
	scanMonthSQL string
)

type monthScan struct {
	Month        uint32   `ch:"month"`
	Parts        uint64   `ch:"parts"`
	Days         []string `ch:"days"`
	Fingerprints []uint64 `ch:"fingerprints"`
	Sizes        []uint64 `ch:"sizes"`
}

// controlDays gives the state of every day with controls. It reads only the months whose
// parts changed, so that its cost does not grow with the history.
func controlDays(ctx context.Context, db *store.Store) (map[Day]dayState, error) {
	var months []monthScan
	if err := db.Select(ctx, &months, controlMonthsSQL); err != nil {
		return nil, fmt.Errorf("list the months with controls: %w", err)
	}
	states := map[Day]dayState{}
	for _, month := range months {
		if len(month.Days) == 0 {
			if err := month.scan(ctx, db); err != nil {
				return nil, fmt.Errorf("scan month %d for changes: %w", month.Month, err)
			}
		}
		for i, day := range month.Days {
			states[Day(day)] = dayState{fingerprint: month.Fingerprints[i], size: month.Sizes[i]}
		}
	}
	return states, nil
}

func (m *monthScan) scan(ctx context.Context, db *store.Store) error {
	row := db.QueryRow(store.Bind(ctx, store.Params{"month": store.Int(m.Month)}), scanMonthSQL)
	if err := row.Scan(&m.Days, &m.Fingerprints, &m.Sizes); err != nil {
		return err
	}
	columns := []string{"month", "parts", "days", "fingerprints", "sizes"}
	return db.Insert(ctx, "control_months", columns, func(batch driver.Batch) error { return batch.AppendStruct(m) })
}
