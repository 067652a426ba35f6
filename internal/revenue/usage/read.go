package usage

import (
	"context"
	_ "embed"
	"fmt"
	"maps"
	"slices"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

var (
	//go:embed month.sql
	monthSQL string
	//go:embed kinds.sql
	kindsSQL string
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
	Fingerprint uint64 `ch:"fingerprint"`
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
		"details":  store.Bool(c.rules.SelectsByDetail()),
	}
}

// Sample collapses the controls into rides and counts them in the strata of the counts.
func (c *Controls) Sample(ctx context.Context, counts []Count, sold *Sold) (*Sample, error) {
	return c.sample(ctx, counts, sold, derive.ControlsPerShare)
}

func (c *Controls) sample(ctx context.Context, counts []Count, sold *Sold, perShare uint64) (*Sample, error) {
	tally := newTally(c.month, c.rules, counts, sold)
	kinds, numbers := make([]kind, len(c.kinds)), make(map[uint64]uint32, len(c.kinds))
	var total, records uint64
	for i, row := range c.kinds {
		numbers[row.Kind] = uint32(i)
		kinds[i] = kind{int32(tally.line(model.OrgID(row.Operator), row.Line).index), int32(c.rules.PoolOf(row.category()))}
		total, records = total+row.Controls, records+row.Records
	}
	sold.reserve(total)
	// Records that name a UIC identity wait for the barcode that has it.
	waiting := map[TicketHash][]control{}
	reading := pass{Controls: c, kindNumbers: numbers, kinds: kinds, lines: tally.lineList, part: uicRecords}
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

func (k kindRow) category() scheme.Category {
	return scheme.CategoryOf(k.Product, k.Tariff, k.Room, k.PriceLevel, k.EAVCode)
}
