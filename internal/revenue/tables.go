package revenue

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// Write prints the statement: all of it as JSON or XLSX, what it books as CSV, and what an
// analyst looks at first on a terminal.
func (s *Statement) Write(w io.Writer, format export.Format) error {
	switch format {
	case export.JSON:
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(s)
	case export.CSV:
		return export.Write(w, format, s.named(s.entriesTable())...)
	case export.Terminal:
		first, corrections := s.sharesTable(), s.correctionsTable()
		if s.Final != nil {
			first, corrections = s.dueTable(), export.Table{}
		}
		vat := s.vatTable()
		if !slices.ContainsFunc(s.VAT, func(line VATLine) bool { return line.Rate != "" }) {
			vat.Rows = nil
		}
		rest := withRows(corrections, s.causesTable(), s.bookingsTable(), s.usageTable(), vat, s.balancesTable(), s.transfersTable(), s.checklistTable(), s.notesTable())
		return export.Write(w, format, s.named(append([]export.Table{first}, rest...)...)...)
	}
	return export.Write(w, format, s.workbook()...)
}

func withRows(tables ...export.Table) []export.Table {
	return keep(tables, func(table export.Table) bool { return len(table.Rows) > 0 })
}

// Tables are all that the statement has, also the empty ones.
func (s *Statement) Tables() []export.Table {
	return s.named(slices.Concat(
		[]export.Table{s.sharesTable(), s.dueTable(), s.correctionsTable(), s.balancesTable(), s.transfersTable(), splitsTable("splits", s)},
		s.measuredTables(func(string) bool { return true }),
		[]export.Table{
			salesTable("sales", "Sales", s.Sales), salesTable("left_out", "Sales left out", s.LeftOut), s.vatTable(), s.bookingsTable(), s.allocationsTable(),
			s.causesTable(), s.basisTable(), s.monthsTable(), s.monthSplitsTable(), s.monthSalesTable(), s.checklistTable(), s.notesTable(), s.methodTable(),
		},
	)...)
}

// partyColumns are the keys of the columns that hold a partner's id.
var partyColumns = []string{"receiver", "party", "from", "to", "payer", "seller", "operator"}

// named puts a column of names behind each column of ids, if the register has any.
func (s *Statement) named(tables ...export.Table) []export.Table { return withNames(s.names(), tables) }

func withNames(names map[scheme.Receiver]string, tables []export.Table) []export.Table {
	for t := range tables {
		table := &tables[t]
		for i, column := range slices.Backward(table.Columns) {
			if len(names) == 0 || !slices.Contains(partyColumns, column.Key) {
				continue
			}
			table.Columns = slices.Insert(slices.Clone(table.Columns), i+1, export.Column{Key: column.Key + "_name", Title: "Name"})
			if column.Key == "to" || column.Key == "from" || column.Key == "payer" {
				table.Columns[i+1].Title = column.Title + ", name"
			}
			for r, row := range table.Rows {
				table.Rows[r] = slices.Insert(row, i+1, export.Text(names[scheme.Receiver(row[i].Raw())]))
			}
			if len(table.Total) > i {
				table.Total = slices.Insert(table.Total, i+1, export.Cell{})
			}
		}
	}
	return tables
}

func (s *Statement) heading() string {
	heading := s.Period().String()
	if s.Final != nil {
		heading = "Final account " + heading
	}
	switch {
	case s.ClosedWith != nil:
		heading += fmt.Sprintf(", closed with the final account %s, which holds its payments", s.ClosedWith)
	case s.Status == StatusClosed:
		heading += fmt.Sprintf(", closed on %s as statement %d", s.ClosedAt.Format(time.DateOnly), s.Number)
	default:
		heading += ", draft"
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
	monthColumn     = export.Columns("month", "Month")
	shareColumns    = export.Columns("pool", "Pool", "receiver", "Receiver", "cents", "EUR")
	intervalColumns = export.Columns("low_cents", "95% from", "high_cents", "95% to")
	totalCell       = export.Text("Total")
)

// withTotal adds a last row with the sums of some columns of money, which a workbook works out.
func withTotal(table export.Table, label export.Cell, keys ...string) export.Table {
	table.Total = make([]export.Cell, len(table.Columns))
	table.Total[0] = label
	for i, column := range table.Columns {
		if slices.Contains(keys, column.Key) {
			var sum model.Cents
			for _, row := range table.Rows {
				sum += model.Cents(row[i].Size())
			}
			table.Total[i] = export.Money(sum).WithFormula(fmt.Sprintf("ROUND(SUM({%s.%s}),2)", table.Key, column.Key))
		}
	}
	return table
}

func (s *Statement) sharesTable() export.Table {
	table := export.Table{Key: "shares", Title: "Shares", Notes: []string{s.heading()}, Columns: slices.Concat(shareColumns, intervalColumns)}
	for _, share := range s.Shares {
		table.Add(append(shareCells(share), s.intervalCells(share)...)...)
	}
	return withTotal(table, totalCell, "cents")
}

func (s *Statement) dueTable() export.Table {
	table := export.Table{Key: "due", Title: "Due", Notes: []string{s.heading()},
		Columns: export.Columns("receiver", "Receiver", "entitlement_cents", "Entitlement", "booked_cents", "Booked so far", "cents", "Due")}
	for i, due := range s.Due {
		table.Add(export.Text(due.Receiver), export.Money(s.Shares[i].Cents), export.Money(s.Shares[i].Cents-due.Cents), export.Money(due.Cents))
	}
	return withTotal(table, totalCell, "entitlement_cents", "booked_cents", "cents")
}

// entriesTable has all that the statement books, for a format that holds one table.
func (s *Statement) entriesTable() export.Table {
	table := export.Table{Key: "bookings", Columns: slices.Concat(shareColumns, intervalColumns, export.Columns("kind", "Kind", "month", "Month"))}
	kind := export.Text("due")
	if s.Final == nil {
		kind = export.Text("correction")
		for _, share := range s.Shares {
			table.Add(slices.Concat(shareCells(share), s.intervalCells(share), []export.Cell{export.Text("share"), export.Date(s.Month.Start())})...)
		}
	}
	for _, c := range s.changes() {
		table.Add(append(shareCells(c.Share), export.Cell{}, export.Cell{}, kind, export.Date(c.Month.Start()))...)
	}
	return table
}

func (s *Statement) correctionsTable() export.Table {
	table := export.Table{Key: "corrections", Title: "Corrections of closed months", Columns: slices.Concat(monthColumn, shareColumns, export.Columns("cause", "Cause"))}
	if s.Final != nil {
		table.Title = "Due by month"
	}
	for _, revision := range s.Revisions {
		if revision.Causes == nil {
			table.Notes = append(table.Notes, fmt.Sprintf("Changed in %s: %s.", revision.Month, strings.Join(revision.Changed, ", ")))
		}
	}
	for _, c := range s.changes() {
		table.Add(export.Text(c.Month.String()), export.Text(c.Pool), export.Text(c.Receiver), export.Money(c.Cents), export.Text(c.Cause))
	}
	return withTotal(table, totalCell, "cents")
}

func (s *Statement) causesTable() export.Table {
	table := export.Table{Key: "causes", Title: "Causes", Columns: export.Columns("month", "Month", "kind", "Kind", "text", "Cause")}
	for _, revision := range s.Revisions {
		for _, cause := range revision.Causes {
			table.Add(export.Text(revision.Month.String()), export.Text(cause.Kind), export.Text(cause.Text))
		}
	}
	return table
}

func (s *Statement) basisTable() export.Table {
	table := export.Table{Key: "basis", Title: "Old and new basis", Columns: export.Columns("month", "Month", "seller", "Seller", "product", "Product",
		"source", "Source", "old_tickets", "Tickets before", "old_cents", "EUR before", "new_tickets", "Tickets now", "new_cents", "EUR now")}
	for _, revision := range s.Revisions {
		for _, b := range revision.Basis {
			table.Add(export.Text(revision.Month.String()), export.Text(b.Seller.String()), export.Text(b.Product), export.Text(b.Source),
				export.Int(b.Old.Tickets), export.Money(b.Old.Cents), export.Int(b.New.Tickets), export.Money(b.New.Cents))
		}
	}
	return table
}

// settledAgain is the month's shares beside those that were booked before.
func (s *Statement) settledAgain(month *Statement) []difference {
	booked := list(month.Shares)
	for _, c := range s.changes() {
		if c.Month == month.Month {
			booked = append(booked, Share{Pool: c.Pool, Receiver: c.Receiver, Cents: -c.Cents})
		}
	}
	return compareShares(booked, month.Shares)
}

func (s *Statement) monthsTable() export.Table {
	table := export.Table{Key: "months", Title: "Months settled again",
		Columns: slices.Concat(monthColumn, shareColumns, export.Columns("booked_cents", "Booked so far", "difference_cents", "Difference"))}
	for _, month := range s.Months {
		for _, d := range s.settledAgain(month) {
			table.Add(export.Text(month.Month.String()), export.Text(d.Pool), export.Text(d.Receiver), export.Money(d.Second), export.Money(d.First),
				export.Money(d.Second-d.First).WithFormula("ROUND({cents}-{booked_cents},2)"))
		}
	}
	return withTotal(table, totalCell, "cents", "booked_cents", "difference_cents")
}

// ofMonths joins a table of each month that was settled again.
func (s *Statement) ofMonths(key, title string, tableOf func(*Statement) export.Table) export.Table {
	joined := tableOf(new(Statement))
	joined.Key, joined.Title, joined.Columns, joined.Total = key, title, slices.Concat(monthColumn, joined.Columns), nil
	for _, month := range s.Months {
		for _, row := range tableOf(month).Rows {
			joined.Add(append([]export.Cell{export.Text(month.Month.String())}, row...)...)
		}
	}
	return joined
}

func (s *Statement) monthSplitsTable() export.Table {
	return s.ofMonths("month_splits", "Splits of those months", func(month *Statement) export.Table { return splitsTable("", month) })
}

func (s *Statement) monthSalesTable() export.Table {
	return s.ofMonths("month_sales", "Sales of those months", func(month *Statement) export.Table { return salesTable("", "", month.Sales) })
}

func (s *Statement) balancesTable() export.Table {
	table := export.Table{Key: "balances", Title: "Balances", Columns: export.Columns("party", "Party", "takings_cents", "Takings",
		"entitlement_cents", "Entitlement", "corrections_cents", "Corrections, net", "cents", "Receives")}
	if s.Final != nil {
		table.Columns = export.Columns("party", "Party", "takings_cents", "Takings not yet booked", "due_cents", "Due", "cents", "Receives")
	}
	for _, b := range s.Balances {
		if s.Final != nil {
			table.Add(export.Text(b.Party), export.Money(b.TakingsCorrection), export.Money(b.EntitlementCorrection), export.Money(b.Cents))
		} else {
			table.Add(export.Text(b.Party), export.Money(b.Takings), export.Money(b.Entitlement), export.Money(b.EntitlementCorrection-b.TakingsCorrection), export.Money(b.Cents))
		}
	}
	return table
}

func (s *Statement) transfersTable() export.Table {
	table := export.Table{Key: "transfers", Title: "Who pays whom", Columns: export.Columns("from", "From", "to", "To", "cents", "EUR", "reference", "Reference")}
	if !s.DueDate.IsZero() {
		table.Notes = []string{"Due on " + s.DueDate.Format(time.DateOnly)}
	}
	for _, transfer := range s.Transfers {
		table.Add(export.Text(transfer.From), export.Text(transfer.To), export.Money(transfer.Cents), export.Text(transfer.Reference))
	}
	return table
}

func rateCell(rate model.VATRate) export.Cell {
	if rate == "" {
		return export.Cell{}
	}
	return export.Percent(float64(rate.PerMille()) / 1000)
}

var vatColumns = export.Columns("vat_rate", "VAT rate", "gross_cents", "Gross", "vat_cents", "VAT", "net_cents", "Net")

func (l VATLine) cells() []export.Cell {
	if l.VAT == nil || l.Net == nil {
		return []export.Cell{{}, export.Money(l.Cents), {}, {}}
	}
	return []export.Cell{rateCell(l.Rate), export.Money(l.Cents), export.Money(*l.VAT).WithFormula("ROUND({gross_cents}*{vat_rate}/(1+{vat_rate}),2)"),
		export.Money(*l.Net).WithFormula("ROUND({gross_cents}-{vat_cents},2)")}
}

func (s *Statement) lacksRates() bool {
	return slices.ContainsFunc(s.VAT, func(line VATLine) bool { return line.Rate == "" })
}

func (s *Statement) vatTable() export.Table {
	table := export.Table{Key: "vat", Title: "VAT", Columns: slices.Concat(monthColumn, export.Columns("receiver", "Receiver"), vatColumns)}
	for _, line := range s.VAT {
		table.Add(append([]export.Cell{export.Text(line.Month.String()), export.Text(line.Receiver)}, line.cells()...)...)
	}
	if s.lacksRates() {
		table.Notes = []string{say("books.no_rate").Text}
		return withTotal(table, totalCell, "gross_cents")
	}
	return withTotal(table, totalCell, "gross_cents", "vat_cents", "net_cents")
}

// everyMonth is the statement's own month, and those that it settles again.
func (s *Statement) everyMonth() []*Statement { return append([]*Statement{s}, s.Months...) }

func (s *Statement) bookingsTable() export.Table {
	table := export.Table{Key: "manual_bookings", Title: "Manual bookings",
		Columns: export.Columns("month", "Month", "payer", "Payer", "receiver", "Receiver", "cents", "EUR", "vat_rate", "VAT rate", "reason", "Reason")}
	for _, month := range s.everyMonth() {
		for _, b := range month.Bookings {
			table.Add(export.Text(month.Month.String()), export.Text(b.Payer), export.Text(b.Receiver), export.Money(b.Cents), rateCell(b.VATRate), export.Text(b.Reason))
		}
	}
	return table
}

func (s *Statement) allocationsTable() export.Table {
	table := export.Table{Key: "allocations", Title: "Allocations", Columns: export.Columns("month", "Month", "pool", "Pool", "land", "Land", "cents", "EUR", "vat_rate", "VAT rate")}
	for _, month := range s.everyMonth() {
		for _, a := range month.Allocations {
			table.Add(export.Text(month.Month.String()), export.Text(a.Pool), export.Text(a.Land), export.Money(a.Cents), rateCell(a.VATRate))
		}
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

// amountBefore is what the part's share is of: the whole, less what was held back before it.
func amountBefore(whole, part *split.Node) model.Cents {
	amount := whole.Cents
	for _, held := range whole.Parts {
		if !held.HeldBack || held == part {
			break
		}
		amount -= held.Cents
	}
	return amount
}

func splitsTable(key string, s *Statement) export.Table {
	table := export.Table{
		Key: key, Title: "Splits",
		Notes: []string{"A weight is cents sold, key points or boardings. After a hold-back, the amount is what is left."},
		Columns: export.Columns("path", "Amount of", "amount_cents", "Amount", "by", "By", "receiver", "Receiver",
			"weight", "Weight", "share", "Share", "cents", "EUR"),
	}
	walkParts(s.Pools, func(above []*split.Node, part *split.Node) {
		whole := above[len(above)-1]
		by, weight := export.Text(whole.By), export.Number(part.Weight)
		if part.HeldBack {
			by, weight = export.Text("held back"), export.Cell{}
		}
		table.Add(export.Text(pathText(above)), export.Money(amountBefore(whole, part)), by, export.Text(part.Receiver), weight, export.Percent(part.Share), export.Money(part.Cents))
	})
	return table
}

func salesTable(key, title string, lines []sales.Line) export.Table {
	table := export.Table{Key: key, Title: title, Columns: export.Columns("pool", "Pool", "seller", "Seller", "product", "Product",
		"source", "Source", "place", "Land", "tickets", "Tickets", "cents", "EUR", "vat_rate", "VAT rate")}
	var tickets int64
	for _, line := range lines {
		table.Add(export.Text(line.Pool), export.Text(line.Seller.String()), export.Text(line.Product), export.Text(line.Source),
			export.Text(line.Place), export.Int(line.Tickets), export.Money(line.Cents), rateCell(line.VATRate))
		tickets += line.Tickets
	}
	table = withTotal(table, totalCell, "cents")
	table.Total[5] = export.Int(tickets)
	return table
}

func (s *Statement) checklistTable() export.Table {
	table := export.Table{Key: "checklist", Title: "Checklist", Columns: export.Columns("code", "Item", "blocks", "Blocks", "text", "Note")}
	for _, check := range s.Checklist {
		blocks := "no"
		if check.Blocks {
			blocks = "yes"
		}
		table.Add(export.Text(check.Code), export.Text(blocks), export.Text(check.Text))
	}
	return table
}

// notesTable leaves out the warnings that the checklist has.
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
		if s.Checklist == nil || !slices.Contains(scheme.Checks, warning.Code) {
			table.Add(export.Text(warning.Code), export.Text(warning.Text))
		}
	}
	return table
}
