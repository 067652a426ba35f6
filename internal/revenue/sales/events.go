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

// Events lists a page of the issuances that make up the lines, and gives the number and the paid sum of all.
func (m *Master) Events(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme, of []Line, offset, limit int) (table export.Table, all Amount, err error) {
	table = export.Table{Key: "issuances", Title: "Issuances", Columns: export.Columns("event_id", "Event", "pool", "Pool", "ticket", "Ticket",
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
	var row groupRow
	var kind, count uint64
	pools := map[uint64]string{}
	err = db.Scan(store.Bind(ctx, params), withIssued("SELECT * EXCEPT (id, ticket, postcode), count() FROM (\n"+eventsSQL+") GROUP BY ALL"), append(row.fields(), &kind, &count), func() error {
		g, err := m.group(&row)
		g.keepUsedMonths(month, rules)
		pool, _, due := g.locate(month, rules)
		if err != nil || !due || pool == scheme.NoPool {
			return err
		}
		origin := Origin{Pool: rules.Pools[pool].Name, Seller: g.seller, Product: row.product, Source: g.source, Place: g.place}
		detailed := origin
		if detailed.Room, detailed.PriceLevel = g.Room, g.PriceLevel; wanted[origin] && !rules.Pools[pool].Needs(scheme.NeedsDetails) || wanted[detailed] {
			pools[kind], all = origin.Pool, all.Plus(Amount{int64(count), g.cents * model.Cents(count)})
		}
		return nil
	})
	if err != nil || int64(offset) >= all.Tickets {
		return table, all, err
	}

	params["kinds"], params["offset"], params["limit"] = store.Array(slices.Collect(maps.Keys(pools)), store.Int), store.Int(offset), store.Int(limit)
	var id, ticket, postcode string
	page := withIssued(eventsSQL + "AND kind IN {kinds:Array(UInt64)} ORDER BY first_day, ticket, event_id LIMIT {limit:UInt64} OFFSET {offset:UInt64}")
	err = db.Scan(store.Bind(ctx, params), page, append(row.fields(), &kind, &id, &ticket, &postcode), func() error {
		g, err := m.group(&row)
		table.Add(export.Text(id), export.Text(pools[kind]), export.Text(ticket), export.Text(row.product), export.Text(g.seller.String()),
			export.Text(postcode), export.Date(g.firstDay), export.Money(g.cents))
		return err
	})
	return table, all, err
}
