package derive

import _ "embed"

var (
	//go:embed changed_controls.sql
	changedControlsSQL string
	//go:embed changed_control_rows.sql
	changedControlRowsSQL string
	//go:embed daily_counts.sql
	dailyCountsSQL string
	//go:embed ticket_controls.sql
	ticketControlsSQL string
)

var (
	// DailyCounts lies behind the daily_counts view.
	DailyCounts = OfControls("daily_count_rows", CountsLock, dailyCountsSQL)
	// TicketControls holds the controls in the order of their tickets, for the rides and the fraud rules.
	TicketControls = &Table{
		Name: "ticket_controls", Lock: RidesLock, Inputs: []Input{{From: Controls}},
		Queries: []Query{ByTicket(Definitions{}.With(changedControlRowsSQL))},
	}
)

// ByTicket is the query of TicketControls, on the rows that are defined as `changed_controls`.
func ByTicket(definitions Definitions) Query {
	return definitions.Query("ticket_controls", ticketControlsSQL)
}

// DayTable is a table of days.
type DayTable = *Table

// OfControls declares a table each of whose days follows from that day's controls alone. The
// query reads them from `changed_controls`: the controls view, limited to some whole days.
func OfControls(name string, lock Lock, query string) *Table {
	return &Table{
		Name: name, Lock: lock, Inputs: []Input{{From: Controls}},
		Queries: []Query{Definitions{}.With(changedControlsSQL).Query(name, query)},
	}
}
