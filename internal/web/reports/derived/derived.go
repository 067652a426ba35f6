// Package derived keeps the day tables from which the dashboard and the API answer, and
// tells how current they are.
package derived

import (
	"context"
	_ "embed"
	"fmt"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
)

var (
	//go:embed period_counts.sql
	periodCountsSQL string
	//go:embed issues.sql
	issuesSQL string
	//go:embed terminals.sql
	terminalsSQL string
	//go:embed ticket_times.sql
	ticketTimesSQL string
	//go:embed state.sql
	stateSQL string
)

// Tables are those that the dashboard reads.
var Tables = []*derive.Table{
	derive.DailyCounts,
	derive.OfControls("period_count_rows", derive.CountsLock, periodCountsSQL),
	derive.OfControls("daily_issue_rows", derive.CountsLock, issuesSQL),
	derive.OfControls("daily_terminal_rows", derive.CountsLock, terminalsSQL),
	derive.OfControls("ticket_time_rows", derive.CountsLock, ticketTimesSQL),
}

// Status says how current the tables are.
type Status struct {
	// AsOf is a time before which every stored control is counted. It is zero if the tables
	// have never held any.
	AsOf time.Time
	// Behind says that controls were stored, replaced or deleted since.
	Behind bool

	state uint64
}

// Missing reports whether there are controls and none is counted yet.
func (s Status) Missing() bool { return s.Behind && s.AsOf.IsZero() }

// Check compares the tables with the controls. It reads no control.
func Check(ctx context.Context, db *store.Store) (Status, error) {
	var current *uint64
	var computed uint64
	var started int64
	now := time.Now()
	if err := db.QueryRow(ctx, stateSQL).Scan(&current, &computed, &started); err != nil {
		return Status{}, fmt.Errorf("check the dashboard's tables: %w", err)
	}
	status := Status{Behind: *current != computed, state: *current}
	switch {
	case !status.Behind:
		status.AsOf = now.In(berlin.Location).Truncate(time.Second)
	case computed != 0:
		status.AsOf = time.UnixMilli(started).In(berlin.Location).Truncate(time.Second)
	}
	return status, nil
}

// Job brings the tables up to date.
func Job(db *store.Store) derive.Job {
	refresh := derive.RefreshJob(db, Tables...)
	return derive.Job{Name: "dashboard", Run: func(ctx context.Context) (string, error) {
		started := time.Now()
		before, err := Check(ctx, db)
		if err != nil {
			return "", err
		}
		summary, err := refresh.Run(ctx)
		if err != nil || !before.Behind {
			return summary, err
		}
		return summary, db.Insert(ctx, "dashboard_refreshes", nil, func(batch driver.Batch) error {
			return batch.Append(before.state, started)
		})
	}}
}
