package revenue

import (
	"fmt"
	"math"
	"slices"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// sheets are the tables of a workbook, on their way to getting formulas.
type sheets map[string]*export.Table

func (w sheets) cell(table string, row int, column string) *export.Cell {
	return &w[table].Rows[row][slices.IndexFunc(w[table].Columns, func(c export.Column) bool { return c.Key == column })]
}

func (w sheets) set(table string, row int, column, formula string, args ...any) {
	cell := w.cell(table, row, column)
	*cell = cell.WithFormula(fmt.Sprintf(formula, args...))
}

// sumWhere adds up a column for the rows whose name is that in a cell. SUMIF would take a name
// for a pattern. An empty table has no range.
func (w sheets) sumWhere(table, nameColumn, name, column string) string {
	if len(w[table].Rows) == 0 {
		return "0"
	}
	return fmt.Sprintf("SUMPRODUCT(EXACT({%[1]s.%[2]s},{%[3]s})*{%[1]s.%[4]s})", table, nameColumn, name, column)
}

// workbook is the tables with each amount as a formula over the sales, weights and earlier bookings.
func (s *Statement) workbook() []export.Table {
	tables, w := s.Tables(), sheets{}
	for i := range tables {
		w[tables[i].Key] = &tables[i]
	}
	w.liveStrata()
	own := splitSheet{sheets: w, key: "splits", sales: "sales", target: "shares"}
	own.addColumns()
	if s.Final == nil {
		own.addMonth(s, s.Shares)
	}
	again := splitSheet{sheets: w, key: "month_splits", sales: "month_sales", target: "months"}
	again.addColumns()
	row, correction := 0, 0
	for _, month := range s.Months {
		var shares []Share
		for _, d := range s.settledAgain(month) {
			if shares = append(shares, Share{Pool: d.Pool, Receiver: d.Receiver}); d.First != d.Second {
				w.set("corrections", correction, "cents", "{months.difference_cents@%d}", row)
				correction++
			}
			row++
		}
		again.addMonth(month, shares)
	}
	if s.Final != nil {
		w.liveAccount(s)
	} else {
		w.liveBalances(s)
	}
	for i, transfer := range s.Transfers {
		for row, b := range s.Balances {
			if (b.Party == transfer.From || b.Party == transfer.To) && b.Party != s.Office && max(b.Cents, -b.Cents) == transfer.Cents {
				w.set("transfers", i, "cents", "ABS({balances.cents@%d})", row)
			}
		}
	}
	always := []string{"shares", "corrections", "balances", "transfers", "splits", "usage", "strata", "sales", "left_out", "notes"}
	return keep(tables, func(table export.Table) bool {
		return len(table.Rows) > 0 || s.Final == nil && slices.Contains(always, table.Key)
	})
}

func nearly(a, b float64) bool { return math.Abs(a-b) <= 1e-12*max(1, math.Abs(b)) }

// liveStrata leaves as inputs the estimates that borrow a rate or convert a measure.
func (w sheets) liveStrata() {
	for row := range w["strata"].Rows {
		value := func(column string) float64 { return w.cell("strata", row, column).Size() }
		if nearly(value("boardings")*value("pool_rides")/value("checked"), value("estimate")) {
			w.set("strata", row, "estimate", "{boardings}*{pool_rides}/{checked}")
		}
	}
}

func (w sheets) liveAccount(s *Statement) {
	for row := range s.Due {
		w.set("shares", row, "cents", "ROUND(%s,2)", w.sumWhere("months", "receiver", "receiver", "cents"))
		w.set("due", row, "entitlement_cents", "{shares.cents@%d}", row)
		w.set("due", row, "booked_cents", "ROUND(%s,2)", w.sumWhere("months", "receiver", "receiver", "booked_cents"))
		w.set("due", row, "cents", "ROUND({entitlement_cents}-{booked_cents},2)")
	}
	for row := range s.Balances {
		w.set("balances", row, "due_cents", "ROUND(%s,2)", w.sumWhere("due", "receiver", "party", "cents"))
		w.set("balances", row, "cents", "ROUND({due_cents}-{takings_cents},2)")
	}
}

func (w sheets) liveBalances(s *Statement) {
	sold, balances := map[scheme.Receiver]model.Cents{}, w["balances"]
	for _, line := range s.Sales {
		sold[party(line.Seller)] += line.Cents
	}
	balances.Columns = append(balances.Columns, export.Column{Key: "takings_correction_cents", Title: "Takings in corrections"})
	for row, b := range s.Balances {
		balances.Rows[row] = append(balances.Rows[row], export.Money(b.TakingsCorrection))
		if sold[b.Party] == b.Takings { // the office also has what the clearing sends
			w.set("balances", row, "takings_cents", "ROUND(%s,2)", w.sumWhere("sales", "seller", "party", "cents"))
		}
		w.set("balances", row, "entitlement_cents", "ROUND(%s,2)", w.sumWhere("shares", "receiver", "party", "cents"))
		w.set("balances", row, "corrections_cents", "ROUND(%s-{takings_correction_cents},2)", w.sumWhere("corrections", "receiver", "party", "cents"))
		w.set("balances", row, "cents", "ROUND({entitlement_cents}+{corrections_cents}-{takings_cents},2)")
	}
	for row, share := range s.Shares {
		if last := len(s.Bookings) - 1; share.Pool == BookingsPool && last >= 0 {
			w.set("shares", row, "cents", "ROUND(SUMPRODUCT((EXACT({manual_bookings.receiver@0:%[1]d},{receiver})-EXACT({manual_bookings.payer@0:%[1]d},{receiver}))"+
				"*{manual_bookings.cents@0:%[1]d}),2)", last)
		}
	}
}
