package revenue

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// Write prints the statement: all of it as JSON or XLSX, its shares and corrections as
// CSV, and what an analyst looks at first on a terminal.
func (s *Statement) Write(w io.Writer, format export.Format) error {
	switch format {
	case export.JSON:
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(s)
	case export.CSV:
		return export.Write(w, format, s.bookingsTable())
	case export.Terminal:
		rest := keep([]export.Table{s.correctionsTable(), s.usageTable(), s.balancesTable(), s.transfersTable(), s.notesTable()},
			func(table export.Table) bool { return len(table.Rows) > 0 })
		return export.Write(w, format, append([]export.Table{s.sharesTable()}, rest...)...)
	}
	return export.Write(w, format, s.Tables()...)
}

// Tables are the sheets of the statement's workbook.
func (s *Statement) Tables() []export.Table {
	return slices.Concat(
		[]export.Table{s.sharesTable(), s.correctionsTable(), s.balancesTable(), s.transfersTable(), s.splitsTable()},
		s.measuredTables(func(string) bool { return true }),
		[]export.Table{salesTable("sales", "Sales", s.Sales), salesTable("left_out", "Sales left out", s.LeftOut), s.notesTable(), s.methodTable()},
	)
}

func (s *Statement) heading() string {
	heading := fmt.Sprintf("%s, draft", s.Month)
	if s.Status == StatusClosed {
		heading = fmt.Sprintf("%s, closed on %s as statement %d", s.Month, s.ClosedAt.Format(time.DateOnly), s.Number)
	}
	if s.Scheme.Name != "" {
		heading += ", scheme: " + s.Scheme.Name
	}
	return heading
}

func (s *Statement) intervalCells(share Share) []export.Cell {
	if interval, has := s.IntervalOf(share); has {
		return []export.Cell{export.Money(interval.Low), export.Money(interval.High)}
	}
	return make([]export.Cell, 2)
}

func shareCells(share Share) []export.Cell {
	return []export.Cell{export.Text(share.Pool), export.Text(share.Receiver), export.Money(share.Cents)}
}

var (
	shareColumns    = export.Columns("pool", "Pool", "receiver", "Receiver", "cents", "EUR")
	intervalColumns = export.Columns("low_cents", "95% from", "high_cents", "95% to")
	totalCell       = export.Text("Total")
)

func (s *Statement) sharesTable() export.Table {
	table := export.Table{
		Key: "shares", Title: "Shares", Notes: []string{s.heading()},
		Columns: slices.Concat(shareColumns, intervalColumns),
		Total:   []export.Cell{totalCell, {}, export.Money(s.Cents)},
	}
	for _, share := range s.Shares {
		table.Add(append(shareCells(share), s.intervalCells(share)...)...)
	}
	return table
}

// bookingsTable has shares and corrections together, for a format that holds one table.
func (s *Statement) bookingsTable() export.Table {
	table := export.Table{Key: "bookings", Columns: slices.Concat(shareColumns, intervalColumns, export.Columns("kind", "Kind", "month", "Month"))}
	for _, share := range s.Shares {
		table.Add(slices.Concat(shareCells(share), s.intervalCells(share), []export.Cell{export.Text("share"), export.Date(s.Month.Start())})...)
	}
	for _, c := range s.Corrections {
		table.Add(append(shareCells(c.Share), export.Cell{}, export.Cell{}, export.Text("correction"), export.Date(c.Month.Start()))...)
	}
	return table
}

func (s *Statement) correctionsTable() export.Table {
	table := export.Table{Key: "corrections", Title: "Corrections of closed months", Columns: append(export.Columns("month", "Month"), shareColumns...)}
	for _, revision := range s.Revisions {
		table.Notes = append(table.Notes, fmt.Sprintf("Changed in %s: %s.", revision.Month, strings.Join(revision.Changed, ", ")))
	}
	var total model.Cents
	for _, correction := range s.Corrections {
		table.Add(append([]export.Cell{export.Text(correction.Month.String())}, shareCells(correction.Share)...)...)
		total += correction.Cents
	}
	table.Total = []export.Cell{totalCell, {}, {}, export.Money(total)}
	return table
}

func (s *Statement) balancesTable() export.Table {
	table := export.Table{Key: "balances", Title: "Balances", Columns: export.Columns("party", "Party", "takings_cents", "Takings",
		"entitlement_cents", "Entitlement", "corrections_cents", "Corrections, net", "cents", "Receives")}
	for _, b := range s.Balances {
		table.Add(export.Text(b.Party), export.Money(b.Takings), export.Money(b.Entitlement),
			export.Money(b.EntitlementCorrection-b.TakingsCorrection), export.Money(b.Cents))
	}
	return table
}

func (s *Statement) transfersTable() export.Table {
	table := export.Table{Key: "transfers", Title: "Who pays whom", Columns: export.Columns("from", "From", "to", "To", "cents", "EUR")}
	for _, transfer := range s.Transfers {
		table.Add(export.Text(transfer.From), export.Text(transfer.To), export.Money(transfer.Cents))
	}
	return table
}

// walkParts visits each part of each split, with the path down to the amount that was split.
func walkParts(pools []*split.Node, visit func(above []*split.Node, part *split.Node)) {
	for _, pool := range pools {
		pool.Walk(func(path []*split.Node) {
			for _, part := range path[len(path)-1].Parts {
				visit(path, part)
			}
		})
	}
}

func pathText(path []*split.Node) string {
	names := make([]string, len(path))
	for i, node := range path {
		names[i] = string(node.Receiver)
	}
	return strings.Join(names, " > ")
}

func (s *Statement) splitsTable() export.Table {
	table := export.Table{
		Key: "splits", Title: "Splits",
		Notes: []string{"A weight is cents sold, key points or boardings. A share is of what is left after a hold-back."},
		Columns: export.Columns("path", "Amount of", "amount_cents", "Amount", "by", "By", "receiver", "Receiver",
			"weight", "Weight", "share", "Share", "cents", "EUR"),
	}
	walkParts(s.Pools, func(above []*split.Node, part *split.Node) {
		whole := above[len(above)-1]
		by, weight := export.Text(whole.By), export.Number(part.Weight)
		if part.HeldBack {
			by, weight = export.Text("held back"), export.Cell{}
		}
		table.Add(export.Text(pathText(above)), export.Money(whole.Cents), by, export.Text(part.Receiver), weight, export.Percent(part.Share), export.Money(part.Cents))
	})
	return table
}

func salesTable(key, title string, lines []sales.Line) export.Table {
	table := export.Table{Key: key, Title: title, Columns: export.Columns("pool", "Pool", "seller", "Seller", "product", "Product",
		"source", "Source", "place", "Land", "tickets", "Tickets", "cents", "EUR")}
	var tickets int64
	var cents model.Cents
	for _, line := range lines {
		table.Add(export.Text(line.Pool), export.Text(line.Seller.String()), export.Text(line.Product), export.Text(line.Source),
			export.Text(line.Place), export.Int(line.Tickets), export.Money(line.Cents))
		tickets, cents = tickets+line.Tickets, cents+line.Cents
	}
	table.Total = []export.Cell{totalCell, {}, {}, {}, {}, export.Int(tickets), export.Money(cents)}
	return table
}

func (s *Statement) notesTable() export.Table {
	table := export.Table{Key: "notes", Title: "Notes", Columns: export.Columns("about", "About", "text", "Note")}
	for _, pool := range s.Pools {
		pool.Walk(func(path []*split.Node) {
			for _, note := range path[len(path)-1].Notes {
				table.Add(export.Text(pathText(path)), export.Text(note))
			}
		})
	}
	for _, warning := range s.Warnings {
		table.Add(export.Text(warning.Code), export.Text(warning.Text))
	}
	return table
}
