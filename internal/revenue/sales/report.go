package sales

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// ReportKey is what sets a row of the Deutschlandticket sales report apart. The product
// is not reported, but decides the price.
type ReportKey struct {
	FirstDay   string `json:"first_day"`
	TicketType uint8  `json:"ticket_type"`
	Postcode   string `json:"postcode"`
	TariffOrg  string `json:"tariff_org"`
	Product    string `json:"product"`
	MoreMonths int    `json:"more_months,omitempty"` // that each ticket is paid for, beyond its first
}

// ReportRow is the net number of tickets with one key.
type ReportRow struct {
	ReportKey
	Tickets int64 `json:"tickets"`
	// Price is the official price of one, if it was known.
	Price *model.Cents `json:"price_cents"`
}

// SameLine reports whether two rows differ at most in their product and validity.
func (r ReportRow) SameLine(other ReportRow) bool {
	other.Product, other.MoreMonths = r.Product, r.MoreMonths
	return r.ReportKey == other.ReportKey
}

// OfficialPrice is that of one of the row's tickets, if it is known.
func (r ReportRow) OfficialPrice(prices Prices) (model.Cents, bool) {
	product, _ := model.ParseProductID(r.Product)
	day, _ := time.ParseInLocation(time.DateOnly, r.FirstDay, berlin.Location)
	monthly := monthlyPrices(prices, pricedAs(product, r.TicketType), "", day, 1+r.MoreMonths)
	return total(monthly), monthly != nil
}

// counted are the groups of the month that are revenue.
func (m *Master) counted(ctx context.Context, db *store.Store, q query) ([]group, error) {
	groups, err := m.readGroups(ctx, db, q)
	if err == nil {
		_, _, err = m.chooseBases(ctx, db, groups, q)
	}
	return slices.DeleteFunc(groups, func(g group) bool { return g.source == Returned || g.setAside || g.unmapped || g.isTest() }), err
}

// LoadReport counts the Deutschlandtickets of the month.
func (m *Master) LoadReport(ctx context.Context, db *store.Store, month berlin.Month, preferIssuances bool) ([]ReportRow, error) {
	groups, err := m.counted(ctx, db, query{month: month, byPostcode: true, preferIssuances: preferIssuances})
	if err != nil {
		return nil, err
	}
	var rows []ReportRow
	for _, g := range groups {
		if !g.Product.IsDeutschlandticket() || g.count == 0 {
			continue
		}
		row := ReportRow{Tickets: g.count, ReportKey: ReportKey{
			FirstDay:   g.firstDay.Format(time.DateOnly),
			TicketType: cmp.Or(g.ticketType, ticketTypes[g.Product.Number], otherTicketType),
			Postcode:   string(g.place),
			TariffOrg:  cmp.Or(g.tariffOrg, g.Product.PV.String()),
			Product:    g.Product.String(),
		}}
		if monthly, _ := g.officialPrices(m.Fares.Price); monthly != nil {
			row.MoreMonths = len(monthly) - 1
		}
		if price, known := row.OfficialPrice(m.Fares.Price); known {
			row.Price = &price
		}
		rows = append(rows, row)
	}
	return ReportDifference(rows, nil), nil
}

// ReportDifference is the rows less the earlier ones, netted and sorted.
func ReportDifference(rows, earlier []ReportRow) []ReportRow {
	net := map[ReportKey]ReportRow{}
	for _, row := range earlier {
		row.Tickets = net[row.ReportKey].Tickets - row.Tickets
		net[row.ReportKey] = row
	}
	for _, row := range rows {
		row.Tickets += net[row.ReportKey].Tickets
		net[row.ReportKey] = row
	}
	maps.DeleteFunc(net, func(_ ReportKey, row ReportRow) bool { return row.Tickets == 0 })
	return slices.SortedFunc(maps.Values(net), func(a, b ReportRow) int {
		return cmp.Or(cmp.Compare(a.FirstDay, b.FirstDay), cmp.Compare(a.TariffOrg, b.TariffOrg),
			cmp.Compare(a.TicketType, b.TicketType), cmp.Compare(a.Postcode, b.Postcode), cmp.Compare(a.Product, b.Product), a.MoreMonths-b.MoreMonths)
	})
}
