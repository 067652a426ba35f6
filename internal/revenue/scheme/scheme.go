// Package scheme reads the user's rules for sharing revenue: pools, each with a tree of splits.
package scheme

import (
	"math/big"
	"slices"
	"time"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
)

// Scheme is a checked scheme file.
type Scheme struct {
	Name           string
	Text           string // the file, as a statement keeps it
	Pools          []Pool
	RideGap        time.Duration
	MinRides       int64
	TimeBands      []int     // the minutes of the day at which a band of counted trips begins, in order
	Holidays       land.Land // whose public holidays count as Sundays; 0 is none
	PreferIssuance bool      // where a seller's sales totals and single issuances overlap
	Validity       Validity
	Terms
}

// Pool is the revenue of some products, and how it is shared.
type Pool struct {
	Name          string
	Line          int
	Selector      Selector
	OfficialPrice bool // in place of what the customer paid
	Spread        bool // a long ticket over its months
	Split         *Split
	Validity      Validity
}

// Receiver is an org id, a Land's code or a name from the scheme.
type Receiver string

// Receivers with a meaning of their own.
const (
	Abroad      Receiver = "abroad"      // by default gets the sales to holders abroad
	Unknown     Receiver = "unknown"     // by default gets the sales without a known postcode
	Unallocated Receiver = "unallocated" // holds what a split has nothing to share by
	Others      Receiver = "*"           // under then: each receiver that has no split of its own
	ProRata     Receiver = "pro_rata"
	Equally     Receiver = "equally"
)

// Split divides an amount among receivers.
type Split struct {
	By        Method
	Line      int
	Shares    map[Receiver]*big.Rat
	Operators []model.OrgID // sorted; empty is everyone
	Table     string
	Measure   *Mix // nil goes by boardings, and converts nothing
	Per       Per
	MinRides  int64 // below which a room, price level or product borrows
	HoldBack  *HoldBack
	Postcodes PostcodeRules
	Then      map[Receiver]*Split
	Fallback  *Split // used where this split has no weights to go by
}

// HoldBack is taken off before a split.
type HoldBack struct {
	Fraction *big.Rat
	Receiver Receiver
}

// PostcodeRules say who gets the sales that lie in no single Land.
type PostcodeRules struct {
	Shared  Receiver // Equally, ProRata or a receiver
	Abroad  Receiver // ProRata or a receiver
	Unknown Receiver // ProRata or a receiver
}

// Admits reports whether the organisation takes part in the split.
func (s *Split) Admits(org model.OrgID) bool {
	_, named := slices.BinarySearch(s.Operators, org)
	return named || len(s.Operators) == 0
}

// Next is the split of the receiver's share, or nil.
func (s *Split) Next(receiver Receiver) *Split {
	heldBack := s.HoldBack != nil && s.HoldBack.Receiver == receiver
	if next := s.Then[receiver]; next != nil || heldBack {
		return next
	}
	return s.Then[Others]
}

// Spreads reports whether a pool spreads long tickets over their months.
func (s *Scheme) Spreads() bool {
	return slices.ContainsFunc(s.Pools, func(pool Pool) bool { return pool.Spread })
}

// NoPool is the index for what no pool matches.
const NoPool = -1

// PoolOf is the index of the first pool that matches.
func (s *Scheme) PoolOf(category Category) int {
	return slices.IndexFunc(s.Pools, func(pool Pool) bool { return pool.Selector.Matches(category) })
}

// SelectsByDetail reports whether a pool is chosen by something that a chip card's control
// record does not hold.
func (s *Scheme) SelectsByDetail() bool {
	return slices.ContainsFunc(s.Pools, func(pool Pool) bool {
		return len(pool.Selector.rooms)+len(pool.Selector.priceLevels)+len(pool.Selector.eavCodes) > 0
	})
}

var landCodes = []Receiver{"", "SH", "HH", "NI", "HB", "NW", "HE", "RP", "BW", "BY", "SL", "BE", "BB", "MV", "SN", "ST", "TH"}

func landOf(code Receiver) land.Land { return land.Land(max(0, slices.Index(landCodes, code))) }
