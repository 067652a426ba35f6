package revenue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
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

// salesReport is the Deutschlandtickets of the last of the months, after the late changes of the
// others, which are closed. states are where the months that it mentions will then stand.
func (b *books) salesReport(ctx context.Context, months []berlin.Month, preferIssuances bool) (rows []sales.ReportRow, states map[berlin.Month]reported, err error) {
	states = map[berlin.Month]reported{}
	for i, month := range months {
		before, isLast := &reported{PreferIssuances: preferIssuances}, i == len(months)-1
		if !isLast {
			if before, err = readDocument[reported](ctx, b.db, b.ledger.latest(month, func(e entry) map[berlin.Month]string { return e.Reported })); err != nil {
				return nil, nil, err
			}
		}
		now := reported{PreferIssuances: before.PreferIssuances}
		if now.Held, _, err = countHeld(ctx, b.db, month); err != nil {
			return nil, nil, err
		}
		if now.Held.lostSales(before.Held) {
			continue
		}
		if now.Rows, err = b.master.LoadReport(ctx, b.db, month, now.PreferIssuances); err != nil {
			return nil, nil, err
		}
		if changes := sales.ReportDifference(now.Rows, before.Rows); len(changes) > 0 || isLast || now.Held != before.Held {
			rows, states[month] = append(rows, changes...), now
		}
	}
	return rows, states, nil
}

// SalesReport is the monthly Deutschlandticket report for the clearing office, at official
// prices. That of a closed month is the one from its closing. rules may be nil.
func SalesReport(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (export.Table, error) {
	b, err := openBooks(ctx, db)
	if err != nil {
		return export.Table{}, err
	}
	rows := new([]sales.ReportRow)
	if closed, is := b.ledger.find(MonthOf(month)); is {
		rows, err = readDocument[[]sales.ReportRow](ctx, db, closed.Report)
	} else {
		*rows, _, err = b.salesReport(ctx, append(b.ledger.monthsBefore(month), month), rules != nil && rules.PreferIssuance)
	}
	if err != nil {
		return export.Table{}, err
	}
	return reportTable(month, *rows, b.master.Fares.Price)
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

// ErrNoGroup means that the scheme's ticket_groups leave out a product that was sold.
var ErrNoGroup = errors.New("the scheme's ticket_groups have no group for some products")

// subscriptionGroup takes the issuances with a monthly price, whatever their product.
const subscriptionGroup = 4

// OtherTicketsReport is each PV's income from all but Deutschlandtickets, in the four groups of
// the clearing procedure, as the store has it now.
func OtherTicketsReport(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (export.Table, error) {
	table := export.Table{
		Key: "other_tickets", Title: "Other tickets " + month.String(),
		Columns: export.Columns("month", "Month", "tariff_org", "Tariff organisation", "group", "Group", "tickets", "Tickets", "count", "Count", "gross_cents", "Gross income EUR"),
	}
	b, err := openBooks(ctx, db)
	if err != nil {
		return table, err
	}
	sold, err := b.master.Overview(ctx, db, month, rules.PreferIssuance)
	if err != nil {
		return table, err
	}
	sums, ungrouped := map[model.OrgID][subscriptionGroup + 1]sales.Amount{}, map[string]bool{}
	for _, sale := range keep(sold, func(sale sales.PVSale) bool { return !sale.Product.IsDeutschlandticket() }) {
		groups, group := sums[sale.PV], rules.TicketGroup(sale.Product)
		if group == 0 && sale.Amount != sale.Subscribed {
			ungrouped[sale.Product.String()] = true
		}
		groups[group] = groups[group].Plus(sales.Amount{Tickets: sale.Tickets - sale.Subscribed.Tickets, Cents: sale.Cents - sale.Subscribed.Cents})
		groups[subscriptionGroup] = groups[subscriptionGroup].Plus(sale.Subscribed)
		sums[sale.PV] = groups
	}
	if len(ungrouped) > 0 {
		return table, fmt.Errorf("%w: %.500s", ErrNoGroup, strings.Join(sortedKeys(ungrouped), ", "))
	}
	var total sales.Amount
	for _, pv := range sortedKeys(sums) {
		for group := 1; group <= subscriptionGroup; group++ {
			sum := sums[pv][group]
			table.Add(export.Text(month.String()), export.Text(pv.String()), export.Int(group), export.Text(say(fmt.Sprint("books.group.", group)).Text), export.Int(sum.Tickets), export.Money(sum.Cents))
			total = total.Plus(sum)
		}
	}
	table.Total = []export.Cell{totalCell, {}, {}, {}, export.Int(total.Tickets), export.Money(total.Cents)}
	return table, nil
}

// SalesOfPV is a PV's own products' sales of a month, as the store has them now. With 0 it is every PV's.
func SalesOfPV(ctx context.Context, db *store.Store, month berlin.Month, pv model.OrgID) ([]sales.PVSale, error) {
	b, err := openBooks(ctx, db)
	if err != nil {
		return nil, err
	}
	sold, err := b.master.Overview(ctx, db, month, false)
	return keep(sold, func(sale sales.PVSale) bool { return pv == 0 || sale.PV == pv }), err
}
