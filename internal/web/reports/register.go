package reports

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// RegisterRight is what Register needs, since the reports are of every seller.
const RegisterRight = access.SeeStatements | access.SeeNetwork

// Register gives a period's sales reports, and the sellers that have not reported.
func (r *Reader) Register(ctx context.Context, period revenue.Period) ([]export.Table, error) {
	if err := r.require(RegisterRight); err != nil {
		return nil, err
	}
	all, err := sales.Reports(ctx, r.db)
	if err != nil {
		return nil, err
	}
	received := NewTable("reports", "seller", "month", "file", "loaded_at", "rows", "cents", "control_cents", "unread", "standing", "version", "replaces")
	for _, report := range slices.Backward(all) {
		if report.Month < period.First || report.Month > period.Last {
			continue
		}
		var control export.Cell
		if report.ControlTotal.Set {
			control = export.Money(report.ControlTotal.Value)
		}
		received.Add(IDCell(report.Seller), export.Text(report.Month.String()), export.Text(path.Base(report.Source)), export.Time(report.ImportedAt),
			export.Int(report.Rows), export.Money(report.Cents), control, export.Int(len(report.Unread)), export.Text(standingOf(report)),
			IDCell(report.Version), textCell(strings.Trim(fmt.Sprint(report.Replaces), "[]")))
	}
	missing := NewTable("missing", "seller", "month", "kind", "due")
	master, err := sales.LoadMaster(ctx, r.db)
	if err != nil {
		return nil, err
	}
	activity, err := master.Activity(ctx, r.db, period.First, period.Last)
	if err != nil {
		return nil, err
	}
	for month := period.First; month <= min(period.Last, berlin.MonthOf(time.Now())); month++ {
		for _, a := range activity.Missing(month) {
			missing.Add(IDCell(a.Seller), export.Text(a.Month.String()), export.Text(a.Kind), export.Date(a.Due))
		}
	}
	return []export.Table{received, missing}, nil
}

func standingOf(report sales.Report) string {
	switch {
	case report.UndoneBy != 0:
		return "undone"
	case report.ReplacedBy == 0:
		return "counts"
	case len(report.Standing) == 0:
		return "replaced"
	}
	return "partly_replaced"
}

// NextToClose is the month after the last closed one, or else that of the first report, and at
// the latest this month. first is the earliest that has a report or a statement.
func (r *Reader) NextToClose(ctx context.Context) (next, first berlin.Month, err error) {
	if err := r.require(RegisterRight); err != nil {
		return 0, 0, err
	}
	all, err := sales.Reports(ctx, r.db)
	if err != nil {
		return 0, 0, err
	}
	now := berlin.MonthOf(time.Now())
	first = now - 1
	for _, report := range all {
		if report.UndoneBy == 0 {
			first = min(first, report.Month)
		}
	}
	next = first
	summaries, err := revenue.List(ctx, r.db)
	for _, s := range summaries {
		if first = min(first, s.Month); s.Status == revenue.StatusClosed {
			next = min(s.Month+1, now)
		}
	}
	return next, first, err
}

// Sales gives a month's sales by product, room, price level and seller. A PV gets its own.
func (r *Reader) Sales(ctx context.Context, month berlin.Month) (export.Table, error) {
	table := NewTable("pv_sales", "month", "pv", "product", "product_name", "room", "price_level", "seller", "tickets", "cents")
	if err := r.require(access.SeeSales); err != nil {
		return table, err
	}
	master, err := r.masterData(ctx)
	if err != nil {
		return table, err
	}
	found, err := revenue.SalesOfPV(ctx, r.db, month, r.caller.Org)
	var tickets int64
	var cents model.Cents
	for _, s := range found {
		product := fmt.Sprint(s.Product)
		table.Add(export.Text(month.String()), IDCell(s.PV), export.Text(product), textCell(master.products.Of(product)), IDCell(s.Room),
			textCell(s.PriceLevel), IDCell(s.Seller), export.Int(s.Tickets), export.Money(s.Cents))
		tickets, cents = tickets+s.Tickets, cents+s.Cents
	}
	table.Total = append(make([]export.Cell, len(table.Columns)-2), export.Int(tickets), export.Money(cents))
	return table, err
}
