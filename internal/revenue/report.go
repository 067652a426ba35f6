package revenue

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// reported is all that the sales reports so far have said about one month.
type reported struct {
	Rows            []sales.ReportRow `json:"rows"`
	PreferIssuances bool              `json:"prefer_issuances"`
	Held            held              `json:"held"`
}

// salesReport is the month's Deutschlandtickets, after the late changes of closed months.
// states are where the months that it mentions will then stand.
func (l *ledger) salesReport(ctx context.Context, month berlin.Month, preferIssuances bool) (rows []sales.ReportRow, states map[berlin.Month]reported, err error) {
	states = map[berlin.Month]reported{}
	for _, m := range append(l.monthsBefore(month), month) {
		before := &reported{PreferIssuances: preferIssuances}
		if m != month {
			if before, err = readDocument[reported](ctx, l.db, l.latest(m, func(e entry) map[berlin.Month]string { return e.Reported })); err != nil {
				return nil, nil, err
			}
		}
		s, err := newSettlement(ctx, l.db, m, nil)
		if err != nil {
			return nil, nil, err
		}
		if s.held.lostSales(before.Held) {
			continue
		}
		now := reported{PreferIssuances: before.PreferIssuances, Held: s.held}
		if now.Rows, err = s.master.LoadReport(ctx, l.db, m, now.PreferIssuances); err != nil {
			return nil, nil, err
		}
		if changes := sales.ReportDifference(now.Rows, before.Rows); len(changes) > 0 || m == month {
			rows, states[m] = append(rows, changes...), now
		}
	}
	return rows, states, nil
}

// SalesReport is the monthly Deutschlandticket report for the clearing office, at official
// prices. That of a closed month is the one from its closing. rules may be nil.
func SalesReport(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (export.Table, error) {
	l, err := readLedger(ctx, db)
	if err != nil {
		return export.Table{}, err
	}
	rows := new([]sales.ReportRow)
	if closed, is := l.find(month); is {
		rows, err = readDocument[[]sales.ReportRow](ctx, db, closed.Report)
	} else {
		*rows, _, err = l.salesReport(ctx, month, rules != nil && rules.PreferIssuance)
	}
	if err != nil {
		return export.Table{}, err
	}
	prices, err := loadPrices(ctx, db)
	if err != nil {
		return export.Table{}, err
	}
	return reportTable(month, *rows, prices)
}

// reportTable adds up the rows that differ only in their product. They are sorted so.
func reportTable(month berlin.Month, rows []sales.ReportRow, prices sales.Prices) (export.Table, error) {
	table := export.Table{
		Key: "sales_report", Title: "Deutschlandticket " + month.String(),
		Columns: export.Columns("first_day", "First day of validity", "ticket_type", "Ticket type", "postcode", "Home postcode",
			"count", "Count", "gross_cents", "Gross income EUR", "tariff_org", "Tariff organisation"),
	}
	var count, allCount int64
	var gross, allGross model.Cents
	for i, row := range rows {
		day, err := time.ParseInLocation(time.DateOnly, row.FirstDay, berlin.Location)
		if err != nil {
			return table, err
		}
		listed, known := row.OfficialPrice(prices)
		if row.Price == nil && !known {
			return table, fmt.Errorf("%w for product %s on %s: add it with `ingest import prices`", sales.ErrNoPrice, row.Product, row.FirstDay)
		}
		cents := *cmp.Or(row.Price, &listed) * model.Cents(row.Tickets)
		count, gross, allCount, allGross = count+row.Tickets, gross+cents, allCount+row.Tickets, allGross+cents
		if i+1 < len(rows) && row.SameLine(rows[i+1]) {
			continue
		}
		table.Add(export.Date(day), export.Int(row.TicketType), export.Text(row.Postcode), export.Int(count), export.Money(gross), export.Text(row.TariffOrg))
		count, gross = 0, 0
	}
	table.Total = []export.Cell{export.Text("Total"), {}, {}, export.Int(allCount), export.Money(allGross)}
	return table, nil
}
