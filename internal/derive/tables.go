// Package derive keeps tables that are derived from the deduplicated controls. It
// computes a day again when the day changed, and never adds to an earlier result, so
// duplicates, replays and erasures cannot leave a wrong count behind.
package derive

import _ "embed"

// DayTable is a MergeTree table with a Date column `day`, partitioned by it.
type DayTable struct {
	Name string
	// Select gives the table's columns, by name, from `changed_controls`: the controls
	// view, limited to some whole days. A day's rows must depend on that day alone.
	Select string
}

var (
	//go:embed daily_counts.sql
	dailyCountsSQL string
	//go:embed ticket_controls.sql
	ticketControlsSQL string
)

var (
	// DailyCounts lies behind the daily_counts view.
	DailyCounts = DayTable{Name: "daily_count_rows", Select: dailyCountsSQL}
	// TicketControls holds the controls in the order of their tickets.
	TicketControls = DayTable{Name: "ticket_controls", Select: ticketControlsSQL}
)
