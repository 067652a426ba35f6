package usage

import (
	"math/big"

	"kontrollwerk/schemas/model"
)

// RateSource says whose rides give a stratum its rate.
type RateSource string

// The sources of a rate.
const (
	OwnRate      RateSource = "own"
	LineRate     RateSource = "line"
	OperatorRate RateSource = "operator"
	NoRate       RateSource = "none"       // the operator saw no ride at all
	Unweighted   RateSource = "unweighted" // no passenger count: each ride stands for itself
)

// basis is a set of strata with rides, from which a rate is taken.
type basis struct {
	index                     int
	source                    RateSource
	strata                    []int // those with rides
	users                     []int // the strata that take its rate
	rides, checked, boardings int64
}

// scopes are the bases that a stratum is part of: its own, its line's and its operator's.
type scopes [3]*basis

func (s scopes) operator() *basis { return s[2] }

type ticketsKey struct {
	payee model.OrgID
	pool  string
}

// Sample is a month's rides by stratum.
type Sample struct {
	Strata []Stratum // sorted by operator
	// Segments are the rides of the pools that are split for each room, price level or product.
	Segments []Segment

	bases   []*basis
	scopes  []scopes // of each stratum
	chosen  []*basis // of each stratum
	tickets map[ticketsKey]int64
	plans   map[planKey]*plan
	rates   map[rateKey]*big.Rat
}

// NewSample decides where each stratum gets its rate. One with no rides, or fewer than
// minRides, borrows its line's, or else its operator's. Strata that were stored and read
// again give the same estimates, but no intervals.
func NewSample(strata []Stratum, minRides int64) *Sample {
	s := &Sample{Strata: strata, tickets: map[ticketsKey]int64{}, plans: map[planKey]*plan{}, rates: map[rateKey]*big.Rat{}}
	lines, operators := map[LineKey]*basis{}, map[model.OrgID]*basis{}
	for i := range strata {
		key := strata[i].key()
		if lines[key] == nil {
			lines[key] = s.newBasis(LineRate)
		}
		if operators[key.Operator] == nil {
			operators[key.Operator] = s.newBasis(OperatorRate)
		}
		s.scopes = append(s.scopes, scopes{s.newBasis(OwnRate), lines[key], operators[key.Operator]})
		for _, b := range s.scopes[i] {
			b.add(i, &strata[i])
		}
	}
	for i := range strata {
		chosen, line, operator := s.scopes[i][0], s.scopes[i][1], s.scopes[i][2]
		switch enough := max(1, minRides); {
		case strata[i].Uncounted:
			chosen.source = Unweighted
		case strata[i].Rides >= enough:
		case line.rides >= enough:
			chosen = line
		case operator.rides > 0:
			chosen = operator
		default:
			chosen.source = NoRate
		}
		s.chosen, chosen.users = append(s.chosen, chosen), append(chosen.users, i)
	}
	return s
}

func (s *Sample) newBasis(source RateSource) *basis {
	s.bases = append(s.bases, &basis{index: len(s.bases), source: source})
	return s.bases[len(s.bases)-1]
}

func (b *basis) add(index int, stratum *Stratum) {
	if stratum.Rides == 0 {
		return
	}
	b.strata = append(b.strata, index)
	b.rides += stratum.Rides
	b.checked += stratum.PassengersChecked()
	b.boardings += stratum.Boardings
	if stratum.Uncounted {
		b.boardings += stratum.Rides
	}
}

// Source says whose rides give stratum i its rate.
func (s *Sample) Source(i int) RateSource { return s.chosen[i].source }

// RideWeight is the number of boardings for which a ride in stratum i stands.
func (s *Sample) RideWeight(i int) float64 {
	return float64(s.chosen[i].boardings) / float64(max(1, s.chosen[i].checked))
}

type rateKey struct {
	basis *basis
	pool  string
}

// Boardings is the exact estimate of a split without a measure for stratum i: its boardings ×
// the pool's rides ÷ checked, and at most all boardings.
func (s *Sample) Boardings(i int, pool string) *big.Rat {
	switch s.Source(i) {
	case NoRate:
		return new(big.Rat)
	case Unweighted:
		return big.NewRat(s.Strata[i].Of(pool).Rides, 1)
	}
	key := rateKey{s.chosen[i], pool}
	if s.rates[key] == nil {
		var rides int64
		for _, member := range key.basis.strata {
			rides += s.Strata[member].Of(pool).Rides
		}
		s.rates[key] = big.NewRat(min(rides, key.basis.checked), key.basis.checked)
	}
	return new(big.Rat).Mul(big.NewRat(s.Strata[i].Boardings, 1), s.rates[key])
}
