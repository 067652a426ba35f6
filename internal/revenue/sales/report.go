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
}

// ReportRow is the net number of tickets with one key.
type ReportRow struct {
	ReportKey
	Tickets int64 `json:"tickets"`
	// Price is the official price of one, if it was known.
	Price *model.Cents `json:"price_cents"`
}

// SameLine reports whether two rows differ at most in their product.
func (r ReportRow) SameLine(other ReportRow) bool {
	other.Product = r.Product
	return r.ReportKey == other.ReportKey
}

// ticketTypes are the clearing report's types by product number: normal, job, semester.
var ticketTypes = map[uint32]uint8{9999: 1, 9998: 2, 9996: 6}

const otherTicketType = 4

// LoadReport counts the Deutschlandtickets of the month.
func LoadReport(ctx context.Context, db *store.Store, month berlin.Month, preferIssuances bool, prices Prices) ([]ReportRow, error) {
	groups, err := loadGroups(ctx, db, query{month: month, byPostcode: true, preferIssuances: preferIssuances})
	if err != nil {
		return nil, err
	}
	var rows []ReportRow
	for _, g := range groups {
		if !g.Product.IsDeutschlandticket() || g.source == Returned || g.setAside || g.isTest() {
			continue
		}
		row := ReportRow{Tickets: g.count, ReportKey: ReportKey{
			FirstDay:   g.firstDay.Format(time.DateOnly),
			TicketType: cmp.Or(g.ticketType, ticketTypes[g.Product.Number], otherTicketType),
			Postcode:   string(g.place),
			TariffOrg:  cmp.Or(g.tariffOrg, g.Product.PV.String()),
			Product:    g.Product.String(),
		}}
		if price, known := prices(g.Product, "", g.firstDay); known {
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
			cmp.Compare(a.TicketType, b.TicketType), cmp.Compare(a.Postcode, b.Postcode), cmp.Compare(a.Product, b.Product))
	})
}
