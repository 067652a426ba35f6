package usage

import (
	"context"
	_ "embed"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"kontrollwerk/internal/berlin"
	"kontrollwerk/internal/model"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store"
)

var (
	//go:embed kinds.sql
	kindsSQL string
	//go:embed controls.sql
	controlsSQL string
)

const (
	controlsPerChunk = 2_000_000
	controlBytes     = 13
)

type kindRow struct {
	Kind        uint64 `ch:"kind"`
	Operator    uint32 `ch:"operator"`
	Line        string `ch:"line"`
	Product     string `ch:"product"`
	Tariff      string `ch:"tariff"`
	Room        uint32 `ch:"pool_room"`
	PriceLevel  string `ch:"pool_price_level"`
	EAVCode     string `ch:"pool_eav_code"`
	Controls    uint64 `ch:"controls"`
	UICRecords  uint64 `ch:"uic_records"`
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
	if err := db.Select(store.Bind(ctx, controls.params()), &controls.kinds, kindsSQL); err != nil {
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
	return c.sample(ctx, counts, sold, controlsPerChunk)
}

func (c *Controls) sample(ctx context.Context, counts []Count, sold *Sold, perChunk uint64) (*Sample, error) {
	tally := newTally(c.month, c.rules, counts, sold)
	kinds := make(map[uint64]control, len(c.kinds))
	var total, uicRecords uint64
	for _, row := range c.kinds {
		kinds[row.Kind] = control{line: tally.line(model.OrgID(row.Operator), row.Line), pool: c.rules.PoolOf(row.category())}
		total, uicRecords = total+row.Controls, uicRecords+row.UICRecords
	}
	// Records that name a UIC identity wait for the barcode that has it.
	waiting := map[TicketHash][]control{}
	err := c.read(ctx, true, chunks(uicRecords, perChunk), kinds, func(identities []TicketHash, controls []control) {
		waiting[identities[0]] = slices.Clone(controls)
	})
	if err != nil {
		return nil, err
	}
	err = c.read(ctx, false, chunks(total-uicRecords, perChunk), kinds, func(identities []TicketHash, controls []control) {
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

func chunks(controls, perChunk uint64) uint64 { return (controls + perChunk - 1) / perChunk }

// read visits each ticket once, in ranges of their hashes. visit may not keep its arguments.
func (c *Controls) read(ctx context.Context, uicRecords bool, chunks uint64, kinds map[uint64]control, visit func([]TicketHash, []control)) error {
	for chunk := range chunks {
		width := math.MaxUint64 / chunks
		low, high := chunk*width, (chunk+1)*width-1
		if chunk == chunks-1 {
			high = math.MaxUint64
		}
		params := c.params()
		params["uic_records"] = store.Bool(uicRecords)
		params["low"], params["high"] = store.Int(low), store.Int(high)
		if err := c.readChunk(store.Bind(ctx, params), kinds, visit); err != nil {
			return fmt.Errorf("read the controls of %s: %w", c.month, err)
		}
	}
	return nil
}

func (c *Controls) readChunk(ctx context.Context, kinds map[uint64]control, visit func([]TicketHash, []control)) error {
	rows, err := c.db.Query(ctx, controlsSQL)
	if err != nil {
		return err
	}
	defer rows.Close()
	var (
		holder     uint64
		others     []uint64
		packed     []byte
		identities []TicketHash
		controls   []control
	)
	lookBack := c.rules.RideGap.Milliseconds()
	for rows.Next() {
		if err := rows.Scan(&holder, &others, &packed); err != nil {
			return err
		}
		slices.Sort(others)
		identities, controls = append(identities[:0], TicketHash(holder)), controls[:0]
		for _, other := range others {
			if other != holder {
				identities = append(identities, TicketHash(other))
			}
		}
		for bytes := range slices.Chunk(packed, controlBytes) {
			next, known := kinds[binary.LittleEndian.Uint64(bytes)]
			if !known {
				return errors.New("they changed while they were read")
			}
			next.at, next.grade = int64(binary.LittleEndian.Uint32(bytes[8:]))-lookBack, grade(bytes[12])
			controls = append(controls, next)
		}
		visit(identities, controls)
	}
	return rows.Err()
}
