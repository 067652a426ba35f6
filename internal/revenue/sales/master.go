package sales

import (
	"context"
	_ "embed"
	"fmt"
	"strings"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// Master is what the sales of every month are read with. One serves a whole settlement.
type Master struct {
	Register  *register.Register
	Fares     *tariffs.Snapshot
	Subtotals []Subtotal
	HasShifts bool // the store holds HUSST records

	reported         map[period]bool // by totals of the month's own report, or an earlier one
	switched, closed map[period]Basis
}

// Subtotal is what one import's report brings to one month with one product.
type Subtotal struct {
	Month     berlin.Month
	LastMonth berlin.Month // in which one of its tickets is valid
	Version   uint32
	Report    ReportID
	Product   string
	Amount
}

// IsLate reports sales that were handed in with a later month's report.
func (s Subtotal) IsLate() bool { return s.Report.Month > s.Month }

//go:embed subtotals.sql
var subtotalsSQL string

// LoadMaster reads the registers, the fares and the sums of all reports.
func LoadMaster(ctx context.Context, db *store.Store) (m *Master, err error) {
	m = &Master{reported: map[period]bool{}, closed: map[period]Basis{}}
	if m.Register, err = register.Load(ctx, db); err != nil {
		return nil, err
	}
	if m.Fares, err = tariffs.In(db).Prices(ctx); err != nil {
		return nil, err
	}
	if err := m.loadSwitches(ctx, db); err != nil {
		return nil, err
	}
	if err := db.QueryRow(ctx, "SELECT toBool(count() > 0) FROM husst_record_rows").Scan(&m.HasShifts); err != nil {
		return nil, fmt.Errorf("look for HUSST records: %w", err)
	}
	var s Subtotal
	var month, report, lastMonth string
	var seller uint32
	var cents int64
	var sells bool
	err = db.Scan(ctx, m.ofTotals(subtotalsSQL), []any{&month, &s.Version, &seller, &report, &s.Product, &s.Tickets, &cents, &sells, &lastMonth}, func() (err error) {
		s.Report.Seller, s.Cents = model.OrgID(seller), model.Cents(cents)
		s.Month, _ = berlin.ParseMonth(month)
		s.LastMonth, _ = berlin.ParseMonth(lastMonth)
		if s.Report.Month, err = berlin.ParseMonth(report); sells && !s.IsLate() {
			m.reported[m.period(s.Month, s.Report.Seller, s.Product)] = true
		}
		m.Subtotals = append(m.Subtotals, s)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("add up the sales reports: %w", err)
	}
	return m, nil
}

// ofTotals spares a query the shifts' part of sales_totals, whose planning alone takes a fifth of a second.
func (m *Master) ofTotals(query string) string {
	if m.HasShifts {
		return query
	}
	return strings.ReplaceAll(query, "FROM sales_totals", "FROM sales_report_totals")
}
