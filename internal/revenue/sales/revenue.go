package sales

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// Errors for revenue that cannot be put into pools.
var (
	ErrNoPool   = errors.New("revenue matches no pool")
	ErrNoPrice  = errors.New("no official price")
	ErrTooLarge = errors.New("the month's sales exceed the limit of ten thousand million euros")
)

const maxMonthCents = 1e12

// Origin is what sets a line of revenue apart.
type Origin struct {
	Pool    string        `json:"pool,omitempty"`
	Seller  model.OrgID   `json:"seller"`
	Product string        `json:"product"`
	Source  Source        `json:"source"`
	Place   Place         `json:"place,omitempty"`
	VATRate model.VATRate `json:"vat_rate,omitempty"`
	Detail
}

// Detail sets lines apart only in a pool whose splits go by it.
type Detail struct {
	Room       model.RoomNumber `json:"room,omitempty"`
	PriceLevel string           `json:"price_level,omitempty"`
	// KeyDay is the last day, up to the sale's own, on which a key table of the pool changed
	// within the month.
	KeyDay string `json:"key_day,omitempty"`
}

// Detailer gives the detail of a pool's sale that begins on a day.
type Detailer func(pool *scheme.Pool, sale scheme.Category, day time.Time) Detail

// Line is the sales of one origin.
type Line struct {
	Origin
	Tickets int64       `json:"tickets"`
	Cents   model.Cents `json:"cents"`
}

// Unit is what one ticket of a group brings to the month.
type Unit struct {
	Origin
	Cents    model.Cents
	Category scheme.Category
}

// Revenue is a month's sales in their pools.
type Revenue struct {
	Lines   []Line
	LeftOut []Line // returned, a test, or counted from another source; at the price paid
	ByRoom  []Line // Lines by pool, product, room and price level alone
	// Tickets are listed if the scheme needs to match them with rides. Their Sale is an
	// index into Units.
	Tickets     []usage.SoldTicket
	Units       []Unit
	Fingerprint []byte
	Issued      uint64 // changes with the issuances and returns alone
	// Bases are those of the month. Kept are the ones that differ from the scheme's because it is closed.
	Bases, Kept []Choice
	Doubts      []Doubt
}

// Doubt is sales whose count and income cannot both be right. Expected is what the count brings
// at the official price.
type Doubt struct {
	Line
	Expected model.Cents
	// Validity is set where the tickets run for more months than they were paid for.
	Validity bool
}

// Load reads the month's revenue. Sales that match no pool, or lack an official price that
// the scheme asks for, are an error.
func (m *Master) Load(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme, detail Detailer) (*Revenue, error) {
	poolsRides := rules.RidesByDetail()
	q := query{
		month:           month,
		earlier:         poolsRides || rules.Spreads(),
		withTickets:     poolsRides || rules.Needs(scheme.NeedsTickets),
		preferIssuances: rules.PreferIssuance,
	}
	groups, err := m.readGroups(ctx, db, q)
	if err != nil {
		return nil, err
	}
	p := pooling{
		month: month, rules: rules, prices: m.Fares.Price, detail: detail,
		lines: lines{}, byRoom: lines{}, leftOut: lines{}, unmatched: lines{}, doubts: map[Doubt]int{},
	}
	tickets := 0
	for i := range groups {
		groups[i].keepUsedMonths(month, rules)
		tickets, p.Issued = tickets+len(groups[i].tickets), p.Issued+groups[i].digest
	}
	if p.Bases, p.Kept, err = m.chooseBases(ctx, db, groups, q); err != nil {
		return nil, err
	}
	p.Tickets = slices.Grow(p.Tickets, tickets)
	hash := sha256.New()
	for i := range groups {
		g := &groups[i]
		cents, err := p.add(g)
		if err != nil {
			return nil, err
		}
		fmt.Fprintln(hash, g.source, g.Category, g.seller, g.place, g.firstDay.Unix(), g.cents, g.count, g.digest, g.setAside, g.vatRate, cents)
	}
	if len(p.unmatched) > 0 {
		return nil, unmatchedError(p.unmatched.sorted())
	}
	p.Lines, p.ByRoom, p.LeftOut, p.Fingerprint = p.lines.sorted(), p.byRoom.sorted(), p.leftOut.sorted(), hash.Sum(nil)
	return &p.Revenue, nil
}

type pooling struct {
	Revenue
	month                             berlin.Month
	rules                             *scheme.Scheme
	prices                            Prices
	detail                            Detailer
	lines, byRoom, leftOut, unmatched lines
	doubts                            map[Doubt]int // without amounts, to their index in Doubts
	size                              float64       // of all amounts, whatever their sign
}

// locate gives the group's pool, its age in months, and whether it brings anything to the month.
func (g *group) locate(month berlin.Month, rules *scheme.Scheme) (pool, age int, due bool) {
	pool, age = rules.PoolOf(g.Category), int(month-berlin.MonthOf(g.firstDay))
	return pool, age, age == 0 || pool != scheme.NoPool && rules.Pools[pool].Spread && age < g.months
}

// keepUsedMonths lets a spread ticket count in the months that had begun when it was returned.
func (g *group) keepUsedMonths(month berlin.Month, rules *scheme.Scheme) {
	if g.source != Returned {
		return
	}
	if pool, age, _ := g.locate(month, rules); pool != scheme.NoPool && rules.Pools[pool].Spread && age < g.begunMonths {
		g.source = Issuance
	} else {
		g.tickets = nil
	}
}

// add puts a group where it belongs, and returns what it brings to the month.
func (p *pooling) add(g *group) (model.Cents, error) {
	origin := Origin{Seller: g.seller, Product: g.product, Source: g.source}
	index, age, due := g.locate(p.month, p.rules)
	switch {
	case !due:
	case g.isTest():
		origin.Source = Test
		p.leftOut.add(origin, g.count, g.paid())
	case g.unmapped:
		origin.Source = Unmapped
		p.leftOut.add(origin, g.count, g.paid())
	case g.source == Returned || g.setAside:
		p.leftOut.add(origin, g.count, g.paid())
	case index == scheme.NoPool:
		p.unmatched.add(origin, g.count, g.paid())
	default:
		if expected, doubtful := g.contradicts(p.prices); doubtful && age == 0 {
			p.doubt(Doubt{Line{origin, g.count, g.paid()}, expected, false})
		}
		return p.addToPool(g, origin, index, age)
	}
	p.addTickets(g, index, Unit{Category: g.Category}) // they bring nothing, but tell the pool of their rides
	return 0, nil
}

func (p *pooling) doubt(d Doubt) {
	kind := Doubt{Line: Line{Origin: d.Origin}, Validity: d.Validity}
	if _, known := p.doubts[kind]; !known {
		p.doubts[kind], p.Doubts = len(p.Doubts), append(p.Doubts, kind)
	}
	sum := &p.Doubts[p.doubts[kind]]
	sum.Tickets, sum.Cents, sum.Expected = sum.Tickets+d.Tickets, sum.Cents+d.Cents, sum.Expected+d.Expected
}

// value is what the group brings to the month, as so many times a unit.
func (p *pooling) value(g *group, origin Origin, pool *scheme.Pool, age int) (unit model.Cents, times int64, err error) {
	unit, times = g.cents, g.count
	if pool.OfficialPrice && g.count != 0 { // a total without a count has only its income
		monthly, doubtful := g.officialPrices(p.prices)
		if monthly == nil {
			return 0, 0, fmt.Errorf("pool %q: %w for product %s on %s: add it with `ingest import prices`",
				pool.Name, ErrNoPrice, pricedAs(g.Product, g.ticketType), g.firstDay.Format(time.DateOnly))
		}
		if doubtful && age == 0 {
			p.doubt(Doubt{Line{origin, g.count, g.paid()}, monthly[0] * model.Cents(g.count), true})
		}
		if pool.Spread && g.Product.IsDeutschlandticket() {
			return total(monthly[min(age, len(monthly)):min(age+1, len(monthly))]), times, nil
		}
		unit = total(monthly)
	} else if g.source == Total {
		times = 1
	}
	if pool.Spread {
		unit = monthsPart(unit, g.months, age)
	}
	return unit, times, nil
}

func (p *pooling) addToPool(g *group, origin Origin, index, age int) (model.Cents, error) {
	pool := &p.rules.Pools[index]
	unit, times, err := p.value(g, origin, pool, age)
	if err != nil {
		return 0, err
	}
	if p.size += math.Abs(float64(unit) * float64(times)); p.size > maxMonthCents {
		return 0, fmt.Errorf("%w, at product %s of seller %s", ErrTooLarge, g.Product, g.seller)
	}
	origin.Pool, origin.Place, origin.VATRate, origin.Detail = pool.Name, g.place, g.vatRate, p.detail(pool, g.Category, g.firstDay)
	p.lines.add(origin, g.count, unit*model.Cents(times))
	p.byRoom.add(Origin{Pool: pool.Name, Product: origin.Product, Detail: Detail{Room: g.Room, PriceLevel: g.PriceLevel}}, g.count, unit*model.Cents(times))
	p.addTickets(g, index, Unit{origin, unit, g.Category})
	return unit * model.Cents(times), nil
}

func (p *pooling) addTickets(g *group, pool int, unit Unit) {
	if len(g.tickets) == 0 || pool == scheme.NoPool {
		return
	}
	for _, ticket := range g.tickets {
		p.Tickets = append(p.Tickets, usage.SoldTicket{Ticket: usage.TicketHash(ticket), Sale: int32(len(p.Units)), Pool: int32(pool)})
	}
	p.Units, g.tickets = append(p.Units, unit), nil
}

type lines map[Origin]Line

func (l lines) add(origin Origin, tickets int64, cents model.Cents) {
	l[origin] = Line{origin, l[origin].Tickets + tickets, l[origin].Cents + cents}
}

func (l lines) sorted() []Line {
	return slices.SortedFunc(maps.Values(l), func(a, b Line) int {
		return cmp.Or(cmp.Compare(a.Pool, b.Pool), cmp.Compare(a.Seller, b.Seller), cmp.Compare(a.Product, b.Product),
			cmp.Compare(a.Source, b.Source), cmp.Compare(a.Place, b.Place), cmp.Compare(a.VATRate, b.VATRate), a.Compare(b.Detail))
	})
}

// Compare orders details.
func (d Detail) Compare(other Detail) int {
	return cmp.Or(cmp.Compare(d.Room, other.Room), cmp.Compare(d.PriceLevel, other.PriceLevel), cmp.Compare(d.KeyDay, other.KeyDay))
}

func unmatchedError(unmatched []Line) error {
	const shown = 10
	var cents model.Cents
	var list string
	for i, line := range unmatched {
		cents += line.Cents
		if i < shown {
			list += fmt.Sprintf("\n  product %s of seller %s: %d tickets, %s EUR", line.Product, line.Seller, line.Tickets, export.Euros(line.Cents))
		} else if i == shown {
			list += fmt.Sprintf("\n  and %d more", len(unmatched)-shown)
		}
	}
	return fmt.Errorf(`%w (%s EUR): add one for it, or a last one with products ["*:*"]%s`, ErrNoPool, export.Euros(cents), list)
}
