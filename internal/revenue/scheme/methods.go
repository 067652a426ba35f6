package scheme

import (
	"iter"
	"maps"
	"slices"
)

// Method is what a split goes by.
type Method string

// The methods.
const (
	BySeller   Method = "seller"
	ByKey      Method = "key"
	ByPostcode Method = "postcode"
	ByUsage    Method = "usage"
	ByTicket   Method = "ticket"
	ByTable    Method = "table"
)

// Need is a set of inputs that a split goes by besides the sales. A settlement reads only
// what its scheme needs.
type Need uint8

// The needs.
const (
	NeedsRides    Need = 1 << iota // the month's rides and passenger counts
	NeedsTickets                   // each sold ticket, with its own rides
	NeedsDetails                   // the room and price level of each sale
	NeedsMeasures                  // the kinds of check, and the lengths of rides
)

// methods says which fields each method has of its own, and what it needs.
var methods = map[Method]struct {
	fields []string
	needs  Need
}{
	BySeller:   {fields: []string{"operators", "fallback"}},
	ByKey:      {fields: []string{"shares"}},
	ByPostcode: {fields: []string{"shared", "abroad", "unknown", "fallback"}},
	ByUsage:    {fields: []string{"operators", "measure", "per", "fallback"}, needs: NeedsRides},
	ByTicket:   {fields: []string{"operators", "fallback"}, needs: NeedsRides | NeedsTickets},
	ByTable:    {fields: []string{"table", "fallback"}, needs: NeedsDetails},
}

// Needs reports whether every split by the method has the need.
func (m Method) Needs(need Need) bool { return methods[m].needs&need != 0 }

// Needs reports whether this split has the need, whatever lies below it.
func (s *Split) Needs(need Need) bool {
	return s.By.Needs(need) || s.Per != "" && need&NeedsDetails != 0 || s.Measure != nil && need&NeedsMeasures != 0
}

// Needs reports whether one of the pool's splits has the need.
func (p *Pool) Needs(need Need) bool {
	for split := range p.Splits() {
		if split.Needs(need) {
			return true
		}
	}
	return false
}

// Needs reports whether a split of any pool has the need.
func (s *Scheme) Needs(need Need) bool {
	return slices.ContainsFunc(s.Pools, func(pool Pool) bool { return pool.Needs(need) })
}

// RidesByDetail reports whether rides are told apart by something that a chip card's control
// record does not hold, so that they must be matched with their issuances.
func (s *Scheme) RidesByDetail() bool {
	return s.Needs(NeedsRides) && s.SelectsByDetail() || slices.ContainsFunc(s.Pools, func(pool Pool) bool {
		return slices.ContainsFunc(pool.Pers(), func(per Per) bool { return per != PerProduct })
	})
}

// Splits goes through the pool's tree of splits, fallbacks included, in a fixed order.
func (p *Pool) Splits() iter.Seq[*Split] {
	return func(yield func(*Split) bool) { p.Split.walk(yield) }
}

func (s *Split) walk(yield func(*Split) bool) bool {
	if s == nil {
		return true
	}
	if !yield(s) {
		return false
	}
	for _, receiver := range slices.Sorted(maps.Keys(s.Then)) {
		if !s.Then[receiver].walk(yield) {
			return false
		}
	}
	return s.Fallback.walk(yield)
}
