// Package derived keeps the day tables from which the dashboard and the API answer, and
// tells how current they are.
package derived

import (
	"context"
	_ "embed"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/store"
)

var (
	//go:embed period_counts.sql
	periodCountsSQL string
	//go:embed issues.sql
	issuesSQL string
	//go:embed terminals.sql
	terminalsSQL string
	//go:embed ticket_numbers.sql
	ticketNumbersSQL string
	//go:embed number.sql
	numberSQL string
)

// Numbers define what a search for a ticket compares.
var Numbers = derive.Definitions{}.With(numberSQL)

// Tables are those that the dashboard reads.
var Tables = []*derive.Table{
	derive.DailyCounts,
	derive.OfControls("period_count_rows", derive.CountsLock, periodCountsSQL),
	derive.OfControls("daily_issue_rows", derive.CountsLock, issuesSQL),
	derive.OfControls("daily_terminal_rows", derive.CountsLock, terminalsSQL),
	derive.OfControls("ticket_number_rows", derive.CountsLock, Numbers.Query("numbers", ticketNumbersSQL).SQL),
}

// Status says how current the tables are.
type Status = derive.Status

// Check compares the tables with the controls. It reads no control.
func Check(ctx context.Context, db *store.Store) (Status, error) {
	return derive.Check(ctx, db, Tables...)
}

// Job brings the tables up to date.
func Job(db *store.Store) derive.Job {
	return derive.Job{Name: "dashboard", Run: derive.RefreshJob(db, Tables...).Run}
}
