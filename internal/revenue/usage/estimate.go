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
	source                    RateSource
	strata                    []*Stratum
	rides, checked, boardings int64
	groups                    groupCounts
}

func (b *basis) add(stratum *Stratum) {
	if stratum.Rides == 0 {
		return
	}
	b.strata = append(b.strata, stratum)
	b.rides += stratum.Rides
	b.checked += stratum.PassengersChecked()
	b.boardings += stratum.Boardings
	if stratum.Uncounted {
		b.boardings += stratum.Rides
	}
	for g, count := range stratum.groups {
		b.groups[g] += count
	}
}

func (b *basis) of(pool string) *PoolRides {
	sum := &PoolRides{Pool: pool}
	for _, stratum := range b.strata {
		rides := stratum.Of(pool)
		sum.Rides += rides.Rides
		sum.Undecided += rides.Undecided
		for g, count := range rides.groups {
			sum.groups[g] += count
		}
	}
	return sum
}

type ticketsKey struct {
	operator model.OrgID
	pool     string
}

// Sample is a month's rides by stratum.
type Sample struct {
	Strata []Stratum // sorted by operator

	bases     []*basis // of each stratum
	operators map[model.OrgID]*basis
	tickets   map[ticketsKey]int64
	rates     map[rateKey]rate
}

// NewSample decides where each stratum gets its rate. One with no rides, or fewer than
// minRides, borrows its line's, or else its operator's. Strata that were stored and read
// again give the same estimates, but no intervals.
func NewSample(strata []Stratum, minRides int64) *Sample {
	sample := &Sample{Strata: strata, operators: map[model.OrgID]*basis{}, tickets: map[ticketsKey]int64{}, rates: map[rateKey]rate{}}
	lines := map[lineKey]*basis{}
	for i := range strata {
		key := lineKey{strata[i].Operator, strata[i].Line}
		if lines[key] == nil {
			lines[key] = &basis{source: LineRate}
		}
		if sample.operators[key.operator] == nil {
			sample.operators[key.operator] = &basis{source: OperatorRate}
		}
		lines[key].add(&strata[i])
		sample.operators[key.operator].add(&strata[i])
	}
	for i := range strata {
		stratum, chosen := &strata[i], &basis{source: OwnRate}
		chosen.add(stratum)
		line, operator := lines[lineKey{stratum.Operator, stratum.Line}], sample.operators[stratum.Operator]
		switch enough := max(1, minRides); {
		case stratum.Uncounted:
			chosen.source = Unweighted
		case stratum.Rides >= enough:
		case line.rides >= enough:
			chosen = line
		case operator.rides > 0:
			chosen = operator
		default:
			chosen.source = NoRate
		}
		sample.bases = append(sample.bases, chosen)
	}
	return sample
}

// Source says whose rides give stratum i its rate.
func (s *Sample) Source(i int) RateSource { return s.bases[i].source }

// RideWeight is the number of boardings for which a ride in stratum i stands.
func (s *Sample) RideWeight(i int) float64 {
	return float64(s.bases[i].boardings) / float64(max(1, s.bases[i].checked))
}

type rateKey struct {
	basis *basis
	pool  string
}

type rate struct {
	exact      *big.Rat
	deviations Deviations
}

// rate is the pool's rides ÷ checked, and at most one.
func (s *Sample) rate(b *basis, pool string) rate {
	known, ok := s.rates[rateKey{b, pool}]
	if ok {
		return known
	}
	rides := b.of(pool)
	known.exact = big.NewRat(min(rides.Rides, b.checked), b.checked)
	standIn := known.exact
	if operator := s.operators[b.strata[0].Operator]; operator != b {
		standIn = s.rate(operator, pool).exact
	}
	operatorRate, _ := standIn.Float64()
	known.deviations = b.rateDeviations(rides, operatorRate)
	if b.source != OwnRate {
		s.rates[rateKey{b, pool}] = known
	}
	return known
}

// Boardings estimates the boardings with the pool's tickets in stratum i.
func (s *Sample) Boardings(i int, pool string) (*big.Rat, Deviations) {
	stratum := &s.Strata[i]
	switch s.Source(i) {
	case NoRate:
		return new(big.Rat), Deviations{}
	case Unweighted:
		return big.NewRat(stratum.Of(pool).Rides, 1), countDeviations(stratum.Of(pool))
	}
	rate := s.rate(s.bases[i], pool)
	return new(big.Rat).Mul(big.NewRat(stratum.Boardings, 1), rate.exact), Deviations{}.Plus(float64(stratum.Boardings), rate.deviations)
}

// Estimate is one operator's usage of a pool.
type Estimate struct {
	Operator                  model.OrgID
	Boardings                 *big.Rat
	Share                     float64    // of the admitted operators' boardings
	Deviations                Deviations // of Share
	Rides, Undecided, Tickets int64
}

// Estimates lists the admitted operators that carried someone with the pool's tickets.
func (s *Sample) Estimates(pool string, admits func(model.OrgID) bool) []Estimate {
	var estimates []Estimate
	for i := range s.Strata {
		operator := s.Strata[i].Operator
		if !admits(operator) {
			continue
		}
		boardings, deviations := s.Boardings(i, pool)
		if boardings.Sign() == 0 {
			continue
		}
		if len(estimates) == 0 || estimates[len(estimates)-1].Operator != operator {
			rides := s.operators[operator].of(pool)
			estimates = append(estimates, Estimate{
				Operator: operator, Boardings: new(big.Rat),
				Rides: rides.Rides, Undecided: rides.Undecided, Tickets: s.tickets[ticketsKey{operator, pool}],
			})
		}
		estimate := &estimates[len(estimates)-1]
		estimate.Boardings.Add(estimate.Boardings, boardings)
		estimate.Deviations = estimate.Deviations.Plus(1, deviations)
	}
	toShares(estimates)
	return estimates
}

// toShares turns the deviations of boardings into those of shares.
func toShares(estimates []Estimate) {
	var total float64
	var ofTotal Deviations
	for i := range estimates {
		estimates[i].Share, _ = estimates[i].Boardings.Float64()
		total += estimates[i].Share
		ofTotal = ofTotal.Plus(1, estimates[i].Deviations)
	}
	for i := range estimates {
		estimate := &estimates[i]
		estimate.Share /= total
		estimate.Deviations = Deviations{}.Plus(1/total, estimate.Deviations.Plus(-estimate.Share, ofTotal))
	}
}
