// Package sales finds a month's revenue in issuances, subscriptions and imported totals,
// and puts it into a scheme's pools.
package sales

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"time"

	"github.com/cespare/xxhash/v2"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

var (
	//go:embed issued.sql
	issuedSQL string
	//go:embed places.sql
	placesSQL string
	//go:embed groups.sql
	groupsSQL string
)

// withIssued lets a query read issued.sql as `issued` and places.sql as `places`.
func withIssued(query string) string {
	return "WITH issued AS (\n" + issuedSQL + "), places AS (\n" + placesSQL + ")\n" + query
}

// Source is the kind of record that reports a sale.
type Source string

// The sources.
const (
	Issuance     Source = "issuance"
	Subscription Source = "subscription"
	Total        Source = "total"
	Returned     Source = "returned"
	Test         Source = "test"     // of a VDV test org id, and so no revenue
	Unmapped     Source = "unmapped" // totals of a device's own ticket type, for which no product is known
)

// Place is where a holder lives: a Land's code, the codes of several joined by +,
// "abroad" or "unknown".
type Place string

// group is sales that a scheme cannot tell apart.
type group struct {
	source Source
	scheme.Category
	product     string      // Product, as it is stored
	seller      model.OrgID // a partner's id
	place       Place       // or the postcode, if that was asked for
	firstDay    time.Time
	months      int  // of validity, each that is begun
	wholeMonths int  // the same, rounded
	begunMonths int  // by the time of its return, for a ticket of several months
	late        bool // totals of a later month's report, which add to either basis
	vatRate     model.VATRate
	ticketType  uint8
	tariffOrg   string
	cents       model.Cents // of one ticket, or of all totals
	count       int64
	digest      uint64
	tickets     []uint64
	unmapped    bool
	setAside    bool // the same sales are counted from another source
}

func (g *group) paid() model.Cents {
	if g.source == Total {
		return g.cents
	}
	return g.cents * model.Cents(g.count)
}

func (g *group) isTest() bool {
	return g.source == Test || tariffs.LiveOrg(g.seller) != g.seller || tariffs.LiveOrg(g.Product.PV) != g.Product.PV
}

type query struct {
	month           berlin.Month
	earlier         bool // also tickets that began earlier and are still valid
	withTickets     bool
	byPostcode      bool
	preferIssuances bool
}

func (q query) params() store.Params {
	return store.Params{
		"start": store.Time(q.month.Start()), "end": store.Time(q.month.End()), "earlier": store.Bool(q.earlier),
		"with_tickets": store.Bool(q.withTickets), "by_postcode": store.Bool(q.byPostcode),
	}
}

// groupRow is the columns with which groups.sql and events.sql begin.
type groupRow struct {
	source, product, tariff, priceLevel, eavCode, place, firstDay string
	room, seller                                                  uint32
	months, wholeMonths, begunMonths                              uint16
	cents                                                         int64
}

func (r *groupRow) fields() []any {
	return []any{&r.source, &r.product, &r.tariff, &r.room, &r.priceLevel, &r.eavCode, &r.seller, &r.place, &r.firstDay, &r.months, &r.wholeMonths, &r.begunMonths, &r.cents}
}

func (m *Master) group(r *groupRow) (g group, err error) {
	g = group{
		source: Source(r.source), Category: scheme.CategoryOf(r.product, r.tariff, r.room, r.priceLevel, r.eavCode),
		seller: m.Register.ID(model.OrgID(r.seller)), place: Place(r.place), cents: model.Cents(r.cents),
		months: int(r.months), wholeMonths: int(r.wholeMonths), begunMonths: int(r.begunMonths),
	}
	if g.product = g.Product.String(); g.source == Total {
		g.Tariff = tariffs.TariffOf(g.Product)
		if g.Product == (model.ProductID{}) {
			g.product, g.unmapped = r.product, true
		}
	}
	g.firstDay, err = time.ParseInLocation(time.DateOnly, r.firstDay, berlin.Location)
	if g.PriceLevel == "" && g.Room != 0 {
		g.PriceLevel = m.PriceLevel(g.Product.PV, g.Room, g.firstDay)
	}
	g.vatRate = m.Fares.VATRate(g.Product, g.firstDay)
	return g, err
}

// PriceLevel is that of a room, or empty if it is not known.
func (m *Master) PriceLevel(pv model.OrgID, room model.RoomNumber, day time.Time) string {
	listed, _ := m.Fares.Room(pv, room, day)
	return cmp.Or(tariffs.DescribeRoom(pv, room).PriceLevel, listed.PriceLevel)
}

func (m *Master) readGroups(ctx context.Context, db *store.Store, q query) ([]group, error) {
	var groups []group
	var row groupRow
	var rest group
	var vatRate string
	into := append(row.fields(), &rest.ticketType, &rest.tariffOrg, &vatRate, &rest.late, &rest.count, &rest.digest, &rest.tickets)
	err := db.Scan(store.Bind(ctx, q.params()), withIssued(m.ofTotals(groupsSQL)), into, func() error {
		g, err := m.group(&row)
		g.ticketType, g.tariffOrg, g.late, g.count, g.tickets = rest.ticketType, rest.tariffOrg, rest.late, rest.count, rest.tickets
		g.vatRate = cmp.Or(model.VATRate(vatRate), g.vatRate)
		if rest.digest != 0 {
			// A product of sums, so that it does not depend on how postcodes are grouped into places.
			row.place = ""
			g.digest = rest.digest * (xxhash.Sum64(fmt.Append(nil, row)) | 1)
		}
		groups, rest = append(groups, g), group{}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("read the sales of %s: %w", q.month, err)
	}
	return groups, nil
}
