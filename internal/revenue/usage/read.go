package usage

import (
	"cmp"
	"context"
	_ "embed"
	"fmt"
	"maps"
	"slices"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

var (
	//go:embed month.sql
	monthSQL string
	//go:embed kinds.sql
	kindsSQL string
	//go:embed stops.sql
	stopsSQL string
)

// withMonth lets a query read month.sql as `month_controls`.
func withMonth(query string) string { return "WITH month_controls AS (\n" + monthSQL + ")\n" + query }

type kindRow struct {
	Kind        uint64 `ch:"id"`
	Operator    uint32 `ch:"kind_operator"`
	Line        string `ch:"kind_line"`
	Product     string `ch:"kind_product"`
	Tariff      string `ch:"kind_tariff"`
	Room        uint32 `ch:"kind_room"`
	PriceLevel  string `ch:"kind_price_level"`
	EAVCode     string `ch:"kind_eav_code"`
	Controls    uint64 `ch:"controls"`
	Records     uint64 `ch:"records"`
	Shows       uint8  `ch:"shows"`
	Fingerprint uint64 `ch:"fingerprint"`
}

// Network is what a sample needs besides the controls. Only the counts are required.
type Network struct {
	Counts   []Count
	Routes   Routes
	Register *register.Register
	// PriceLevel gives that of a room, for a control that has only the room.
	PriceLevel func(model.OrgID, model.RoomNumber) string
	// SoldLevels are those that the sales give their rooms. They decide no pool.
	SoldLevels map[Unit]string
}

func (n *Network) withPriceLevel(category scheme.Category) scheme.Category {
	if category.PriceLevel == "" && category.Room != 0 && n.PriceLevel != nil {
		category.PriceLevel = n.PriceLevel(category.Product.PV, category.Room)
	}
	return category
}

func (n *Network) kindOf(category scheme.Category, t *tally) ticketKind {
	category = n.withPriceLevel(category)
	pool := t.rules.PoolOf(category)
	category.PriceLevel = cmp.Or(category.PriceLevel, n.SoldLevels[Unit{PV: category.Product.PV, Room: category.Room}])
	return t.segments.kindOf(pool, category)
}

// Controls are a month's controls in ticket_controls, which must not change while they
// are read. They start one ride gap early, to tell which rides began in the month before.
type Controls struct {
	Fingerprint uint64

	db    *store.Store
	month berlin.Month
	rules *scheme.Scheme
	kinds []kindRow
}

// Survey takes stock of the month's controls, which is much cheaper than sampling them.
func Survey(ctx context.Context, db *store.Store, month berlin.Month, rules *scheme.Scheme) (*Controls, error) {
	controls := &Controls{db: db, month: month, rules: rules}
	if err := db.Select(store.Bind(ctx, controls.params()), &controls.kinds, withMonth(kindsSQL)); err != nil {
		return nil, fmt.Errorf("survey the controls of %s: %w", month, err)
	}
	for _, kind := range controls.kinds {
		controls.Fingerprint += kind.Fingerprint
	}
	return controls, nil
}

func (c *Controls) params() store.Params {
	return store.Params{
		"from":     store.Time(c.month.Start().Add(-c.rules.RideGap)),
		"last_day": store.Date(c.month.End().AddDate(0, 0, -1)),
		"details":  store.Bool(c.rules.RidesByDetail()),
		"measures": store.Bool(c.rules.Needs(scheme.NeedsMeasures)),
	}
}

// Sample collapses the controls into rides and counts them in the strata of the counts.
func (c *Controls) Sample(ctx context.Context, network Network, sold *Sold) (*Sample, error) {
	return c.sample(ctx, network, sold, derive.ControlsPerShare)
}

func (c *Controls) sample(ctx context.Context, network Network, sold *Sold, perShare uint64) (*Sample, error) {
	tally := newTally(c.month, c.rules, network, sold)
	kinds, numbers := make([]kind, len(c.kinds)), newKindNumbers(len(c.kinds))
	tickets := map[scheme.Category]ticketKind{}
	var total, records uint64
	for i, row := range c.kinds {
		*numbers.slot(row.Kind) = kindSlot{row.Kind, uint32(i), true}
		category, own := row.category(), tally.line(model.OrgID(row.Operator), row.Line)
		if _, known := tickets[category]; !known {
			tickets[category] = network.kindOf(category, tally)
		}
		kinds[i] = kind{own, tickets[category]}
		own.records = lineRecords{own.records.controls + row.Controls, own.records.shows | row.Shows}
		total, records = total+row.Controls, records+row.Records
	}
	if err := c.readStops(ctx, tally, network.Routes); err != nil {
		return nil, fmt.Errorf("read the stops of %s: %w", c.month, err)
	}
	sold.reserve(total)
	// Records that name a UIC identity wait for the barcode that has it.
	waiting := map[TicketHash][]control{}
	reading := pass{Controls: c, kindNumbers: numbers, kinds: kinds, part: uicRecords, stops: len(tally.stops) > 0}
	err := reading.read(ctx, derive.Shares(records, perShare), func(identities []TicketHash, controls []control) {
		waiting[identities[0]] = slices.Clone(controls)
	})
	if err != nil {
		return nil, err
	}
	reading.part, reading.identities = allControls, sold.any()
	if len(waiting) > 0 {
		reading.part, reading.identities = otherControls, true
	}
	err = reading.read(ctx, derive.Shares(total, perShare), func(identities []TicketHash, controls []control) {
		for _, identity := range identities {
			controls = append(controls, waiting[identity]...)
			delete(waiting, identity)
		}
		tally.addTicket(identities, controls)
	})
	if err != nil {
		return nil, err
	}
	for _, ticket := range slices.Sorted(maps.Keys(waiting)) {
		tally.addTicket([]TicketHash{ticket}, waiting[ticket])
	}
	return tally.sample(), nil
}

// readStops prepares the chaining of rides, on the lines that are checked at the door.
func (c *Controls) readStops(ctx context.Context, t *tally, routes Routes) error {
	if !c.rules.Needs(scheme.NeedsMeasures) {
		return nil
	}
	var operators []model.OrgID
	for spelling, own := range t.spellings {
		if t.checksAtDoor(own) && !slices.Contains(operators, spelling.Operator) {
			operators = append(operators, spelling.Operator)
		}
	}
	if len(operators) == 0 {
		return nil
	}
	var (
		operator, hash uint32
		name           string
		stop           timetable.Stop
	)
	params, seen := c.params(), Routes{}
	params["operators"], t.stops = store.Array(operators, store.Int), map[uint32]timetable.Stop{}
	err := c.db.Scan(store.Bind(ctx, params), stopsSQL, []any{&operator, &name, &hash, &stop.ID, &stop.Lat, &stop.Lon}, func() error {
		if t.stops[hash].Lat == 0 {
			t.stops[hash] = stop
		}
		seen.of(KeyOf(t.register, model.OrgID(operator), name)).station(stop)
		return nil
	})
	for key, own := range t.lines {
		if seen[key] == nil || !t.checksAtDoor(own) {
			continue
		}
		if own.stops = (&lineStops{route: routes[key], places: map[uint32]int{}}); !routes[key].locate(seen[key]) {
			own.stops.route, own.stops.straight = seen[key], true
			if len(seen[key].stations) <= mostStations {
				seen[key].joinNeighbours()
			}
		}
	}
	return err
}

// checksAtDoor reports whether some of the line's rides may turn out to be door checks.
func (t *tally) checksAtDoor(own *line) bool {
	var boardings float64
	stated := false
	for _, counted := range own.counted {
		boardings, stated = boardings+float64(t.strata[counted.stratum].Boardings), stated || t.strata[counted.stratum].Mode == Door
	}
	many := boardings > 0 && float64(own.records.controls) >= census*boardings
	for i := range own.counted {
		own.counted[i].mayBeCensus = many && !own.counted[i].overrules && (!own.records.atDoor() || own.records.onlyCardsAtDoor())
	}
	return stated || many || own.records.atDoor()
}

func (k kindRow) category() scheme.Category {
	return scheme.CategoryOf(k.Product, k.Tariff, k.Room, k.PriceLevel, k.EAVCode)
}
