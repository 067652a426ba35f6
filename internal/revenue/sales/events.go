package sales

import (
	"context"
	_ "embed"
	"maps"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

//go:embed events.sql
var eventsSQL string

// Events lists up to limit of the issuances that make up the lines.
func (m *Master) Events(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme, of []Line, limit int) (export.Table, error) {
	table := export.Table{Key: "issuances", Title: "Issuances", Columns: export.Columns("event_id", "Event", "pool", "Pool", "ticket", "Ticket",
		"product", "Product", "seller", "Seller", "postcode", "Postcode", "first_day", "First day", "cents", "Paid")}
	wanted, sellers, products := map[Origin]bool{}, map[model.OrgID]bool{}, map[string]bool{}
	for _, line := range of {
		line.KeyDay, line.VATRate = "", ""
		partner, _ := m.Register.Partner(line.Seller)
		for _, org := range partner.Orgs {
			sellers[org] = true
		}
		wanted[line.Origin], products[line.Product] = true, true
	}
	params := query{month: month, earlier: rules.Spreads()}.params()
	params["sellers"] = store.Array(slices.Collect(maps.Keys(sellers)), store.Int)
	params["products"] = store.Array(slices.Collect(maps.Keys(products)), store.Text)
	params["limit"] = store.Int(limit)

	var row groupRow
	var id, ticket, postcode string
	err := db.Scan(store.Bind(ctx, params), withIssued(eventsSQL), append(row.fields(), &id, &ticket, &postcode), func() error {
		g, err := m.group(&row)
		g.keepUsedMonths(month, rules)
		pool, _, due := g.locate(month, rules)
		if err != nil || !due || pool == scheme.NoPool || len(table.Rows) == limit {
			return err
		}
		origin := Origin{Pool: rules.Pools[pool].Name, Seller: g.seller, Product: row.product, Source: g.source, Place: g.place}
		detailed := origin
		if detailed.Room, detailed.PriceLevel = g.Room, g.PriceLevel; wanted[origin] && !rules.Pools[pool].Needs(scheme.NeedsDetails) || wanted[detailed] {
			table.Add(export.Text(id), export.Text(origin.Pool), export.Text(ticket), export.Text(row.product), export.Text(g.seller.String()),
				export.Text(postcode), export.Date(g.firstDay), export.Money(g.cents))
		}
		return nil
	})
	return table, err
}
