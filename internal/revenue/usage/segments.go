package usage

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
)

// Unit is some of a PV's tickets: those of a room, a price level or a product.
type Unit struct {
	PV         model.OrgID      `json:"pv,omitempty"`
	Room       model.RoomNumber `json:"room,omitempty"`
	PriceLevel string           `json:"price_level,omitempty"` // in capitals
	Product    uint32           `json:"product,omitempty"`
}

// UnitOf has all that a split can tell apart about a ticket.
func UnitOf(c scheme.Category) Unit {
	return Unit{c.Product.PV, c.Room, strings.ToUpper(c.PriceLevel), c.Product.Number}
}

// Only keeps what a split for each room, price level or product goes by. It is false if the unit lacks that.
func (u Unit) Only(per scheme.Per) (Unit, bool) {
	switch per {
	case scheme.PerRoom:
		return Unit{PV: u.PV, Room: u.Room}, u.Room != 0
	case scheme.PerPriceLevel:
		return Unit{PV: u.PV, PriceLevel: u.PriceLevel}, u.PriceLevel != ""
	case scheme.PerProduct:
		return Unit{PV: u.PV, Product: u.Product}, true
	}
	return Unit{}, false
}

// Compare orders units.
func (u Unit) Compare(other Unit) int {
	return cmp.Or(cmp.Compare(u.PV, other.PV), cmp.Compare(u.PriceLevel, other.PriceLevel), cmp.Compare(u.Room, other.Room), cmp.Compare(u.Product, other.Product))
}

// Label names the unit in a sentence.
func (u Unit) Label() string {
	var parts []string
	if u.Product != 0 {
		parts = append(parts, fmt.Sprintf("product %d", u.Product))
	}
	if u.Room != 0 {
		parts = append(parts, fmt.Sprintf("room %d", u.Room))
	}
	if u.PriceLevel != "" {
		parts = append(parts, "price level "+u.PriceLevel)
	}
	return strings.Join(append(parts, fmt.Sprintf("PV %d", u.PV)), ", ")
}

// Segment is the rides with those of a pool's tickets that none of its splits tells apart.
type Segment struct {
	Pool string `json:"pool"`
	Unit
	// Cells have a stratum's index, its rides, and those of them that are DoorOnly and BothWays.
	Cells [][4]int64 `json:"cells"`

	rides []segmentRide
}

// segmentRide takes far less memory than the groups of each cell would.
type segmentRide struct {
	stratum         uint32
	ticket, vehicle uint8 // their groups
	way             way
}

type segmentKey struct {
	pool int
	unit Unit
}

// segments collects the rides of the pools that are split for each room, price level or product.
type segments struct {
	rules   *scheme.Scheme
	pers    [][]scheme.Per // by pool
	numbers map[segmentKey]int32
	keys    []segmentKey
	rides   [][]segmentRide
}

func newSegments(rules *scheme.Scheme) *segments {
	s := &segments{rules: rules, numbers: map[segmentKey]int32{}}
	for i := range rules.Pools {
		s.pers = append(s.pers, rules.Pools[i].Pers())
	}
	return s
}

func (s *segments) kindOf(pool int, category scheme.Category) ticketKind {
	if pool == scheme.NoPool || len(s.pers[pool]) == 0 {
		return ticketKind{pool: pool}
	}
	all := UnitOf(category)
	key := segmentKey{pool, Unit{PV: all.PV}}
	for _, per := range s.pers[pool] {
		switch per {
		case scheme.PerRoom:
			key.unit.Room, key.unit.PriceLevel = all.Room, all.PriceLevel
		case scheme.PerPriceLevel:
			key.unit.PriceLevel = all.PriceLevel
		case scheme.PerProduct:
			key.unit.Product = all.Product
		}
	}
	if _, known := s.numbers[key]; !known {
		s.numbers[key], s.keys, s.rides = int32(len(s.keys)), append(s.keys, key), append(s.rides, nil)
	}
	kind := ticketKind{pool: pool, segment: s.numbers[key]}
	if key.unit.Room != 0 {
		kind.detail += 2
	}
	if key.unit.PriceLevel != "" {
		kind.detail++
	}
	return kind
}

// finish gives the strata their final numbers, and counts each segment's rides in them.
func (s *segments) finish(position []uint32) (finished []Segment) {
	counts := make([]seen, len(position))
	for number, rides := range s.rides {
		segment := Segment{Pool: s.rules.Pools[s.keys[number].pool].Name, Unit: s.keys[number].unit, rides: rides}
		var strata []uint32
		for i := range rides {
			stratum := position[rides[i].stratum]
			if rides[i].stratum = stratum; counts[stratum].rides == 0 {
				strata = append(strata, stratum)
			}
			counts[stratum].rides++
			counts[stratum].AtDoor.count(rides[i].way)
		}
		slices.Sort(strata)
		for _, stratum := range strata {
			own := counts[stratum]
			segment.Cells, counts[stratum] = append(segment.Cells, [4]int64{int64(stratum), own.rides, own.DoorOnly, own.BothWays}), seen{}
		}
		if len(rides) > 0 {
			finished = append(finished, segment)
		}
	}
	slices.SortFunc(finished, func(a, b Segment) int { return cmp.Or(cmp.Compare(a.Pool, b.Pool), a.Compare(b.Unit)) })
	return finished
}

// segmentIndex finds a pool's segments by room, by price level and by product.
type segmentIndex struct {
	byUnit map[Unit][]*Segment
	counts []seen // by stratum; empty between two estimates
}

func (e *Estimator) segmentsOf(unit Unit) []*Segment {
	if e.index == nil {
		e.index = &segmentIndex{map[Unit][]*Segment{}, make([]seen, len(e.Strata))}
		for i := range e.Segments {
			for _, per := range []scheme.Per{scheme.PerRoom, scheme.PerPriceLevel, scheme.PerProduct} {
				if key, has := e.Segments[i].Only(per); has && e.Segments[i].Pool == e.pool {
					e.index.byUnit[key] = append(e.index.byUnit[key], &e.Segments[i])
				}
			}
		}
	}
	return e.index.byUnit[unit]
}

// PriceLevelOf is the first that the rides with a room's tickets name, or empty.
func (e *Estimator) PriceLevelOf(pv model.OrgID, room model.RoomNumber) string {
	for _, segment := range e.segmentsOf(Unit{PV: pv, Room: room}) {
		if segment.PriceLevel != "" {
			return segment.PriceLevel
		}
	}
	return ""
}

// RidesOf counts the admitted operators' rides with the tickets of one room, price level or product.
func (e *Estimator) RidesOf(unit Unit) (rides int64) {
	for _, segment := range e.segmentsOf(unit) {
		for _, c := range segment.Cells {
			for payee := range e.Strata[c[0]].payees() {
				if e.admits(payee) {
					rides += c[1]
					break
				}
			}
		}
	}
	return rides
}

// OfUnit gives the shares of those rides. They are converted by the whole pool's length ratios.
func (e *Estimator) OfUnit(unit Unit) []Estimate {
	segments := e.segmentsOf(unit)
	var strata []int
	for _, segment := range segments {
		for _, c := range segment.Cells {
			own := &e.index.counts[c[0]]
			if own.rides == 0 {
				strata = append(strata, int(c[0]))
			}
			own.rides, own.DoorOnly, own.BothWays = own.rides+c[1], own.DoorOnly+c[2], own.BothWays+c[3]
		}
		for _, ride := range segment.rides {
			e.index.counts[ride.stratum].group(ride.way).add(ride.ticket, ride.vehicle)
		}
	}
	slices.Sort(strata)
	cells := make([]cell, len(strata))
	for i, stratum := range strata {
		cells[i] = cell{stratum, e.index.counts[stratum]}
	}
	estimates := e.of(cells)
	for _, stratum := range strata {
		own := &e.index.counts[stratum]
		*own = seen{AtDoor: AtDoor{groups: own.groups}}
		for _, counts := range own.groups {
			if counts != nil {
				clear(counts[:])
			}
		}
	}
	return estimates
}
