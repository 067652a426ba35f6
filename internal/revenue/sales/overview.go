package sales

import (
	"cmp"
	"context"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// PVSale is one seller's sales of a product in a room, at the price paid and in the month of
// their first day.
type PVSale struct {
	Month      berlin.Month
	PV         model.OrgID
	Product    model.ProductID
	Room       model.RoomNumber
	PriceLevel string
	Seller     model.OrgID
	Amount
	// Subscribed is the part of Amount that comes from issuances with a monthly price.
	Subscribed Amount
}

// Overview lists the sales that count in a month, whatever their pool.
func (m *Master) Overview(ctx context.Context, db *store.Store, month berlin.Month, preferIssuances bool) (all []PVSale, err error) {
	groups, err := m.counted(ctx, db, query{month: month, preferIssuances: preferIssuances})
	index := map[PVSale]int{}
	for i := range groups {
		g := &groups[i]
		key := PVSale{Month: month, PV: g.Product.PV, Product: g.Product, Room: g.Room, PriceLevel: g.PriceLevel, Seller: g.seller}
		if _, known := index[key]; !known {
			index[key], all = len(all), append(all, key)
		}
		sale, amount := &all[index[key]], Amount{g.count, g.paid()}
		if sale.Amount = sale.Plus(amount); g.source == Subscription {
			sale.Subscribed = sale.Subscribed.Plus(amount)
		}
	}
	slices.SortFunc(all, func(a, b PVSale) int {
		return cmp.Or(cmp.Compare(a.PV, b.PV), cmp.Compare(a.Product.Number, b.Product.Number), cmp.Compare(a.Room, b.Room),
			cmp.Compare(a.PriceLevel, b.PriceLevel), cmp.Compare(a.Seller, b.Seller))
	})
	return all, err
}
