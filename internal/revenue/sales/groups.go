// Package sales finds a month's revenue in issuances, subscriptions and imported totals,
// and puts it into a scheme's pools.
package sales

import (
	"context"
	_ "embed"
	"fmt"
	"time"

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
	//go:embed reported.sql
	reportedSQL string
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
	Test         Source = "test" // of a VDV test org id, and so no revenue
)

// Place is where a holder lives: a Land's code, the codes of several joined by +,
// "abroad" or "unknown".
type Place string

// group is sales that a scheme cannot tell apart.
type group struct {
	source Source
	scheme.Category
	seller     model.OrgID
	place      Place // or the postcode, if that was asked for
	firstDay   time.Time
	months     int // of validity
	ticketType uint8
	tariffOrg  string
	cents      model.Cents // of one ticket, or of all totals
	count      int64
	digest     uint64
	tickets    []uint64
	setAside   bool // the same sales are counted from another source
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
	months                                                        uint16
	cents                                                         int64
}

func (r *groupRow) fields() []any {
	return []any{&r.source, &r.product, &r.tariff, &r.room, &r.priceLevel, &r.eavCode, &r.seller, &r.place, &r.firstDay, &r.months, &r.cents}
}

func (r *groupRow) group() (g group, err error) {
	g = group{
		source: Source(r.source), Category: scheme.CategoryOf(r.product, r.tariff, r.room, r.priceLevel, r.eavCode),
		seller: model.OrgID(r.seller), place: Place(r.place), months: int(r.months), cents: model.Cents(r.cents),
	}
	if g.source == Total {
		g.Tariff = tariffs.TariffOf(g.Product)
	}
	g.firstDay, err = time.ParseInLocation(time.DateOnly, r.firstDay, berlin.Location)
	return g, err
}

func loadGroups(ctx context.Context, db *store.Store, q query) ([]group, error) {
	var groups []group
	var row groupRow
	var rest group
	into := append(row.fields(), &rest.ticketType, &rest.tariffOrg, &rest.count, &rest.digest, &rest.tickets)
	err := db.Scan(store.Bind(ctx, q.params()), withIssued(groupsSQL), into, func() error {
		g, err := row.group()
		g.ticketType, g.tariffOrg, g.count, g.digest, g.tickets = rest.ticketType, rest.tariffOrg, rest.count, rest.digest, rest.tickets
		groups, rest = append(groups, g), group{}
		return err
	})
	if err == nil {
		err = setAsideOverlaps(ctx, db, groups, q.preferIssuances)
	}
	if err != nil {
		return nil, fmt.Errorf("read the sales of %s: %w", q.month, err)
	}
	return groups, nil
}

// period is the unit in which totals and issuances can tell of the same sales.
type period struct {
	month   berlin.Month
	seller  model.OrgID
	product model.ProductID
}

func (g *group) period() period { return period{berlin.MonthOf(g.firstDay), g.seller, g.Product} }

// setAsideOverlaps lets only one kind of source count in each period.
func setAsideOverlaps(ctx context.Context, db *store.Store, groups []group, preferIssuances bool) error {
	preferred := map[period]bool{}
	if preferIssuances {
		for i := range groups {
			if groups[i].source != Total && !groups[i].isTest() {
				preferred[groups[i].period()] = true
			}
		}
	} else if err := addReportedPeriods(ctx, db, preferred); err != nil {
		return err
	}
	for i := range groups {
		g := &groups[i]
		g.setAside = (g.source == Total) == preferIssuances && g.source != Returned && preferred[g.period()]
	}
	return nil
}

func addReportedPeriods(ctx context.Context, db *store.Store, periods map[period]bool) error {
	var month, product string
	var seller uint32
	return db.Scan(ctx, reportedSQL, []any{&month, &seller, &product}, func() (err error) {
		reported := period{seller: model.OrgID(seller)}
		reported.product, _ = model.ParseProductID(product)
		reported.month, err = berlin.ParseMonth(month)
		periods[reported] = true
		return err
	})
}
