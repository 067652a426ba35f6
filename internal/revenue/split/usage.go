package split

import (
	"fmt"
	"math"
	"math/big"
	"slices"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

// Usage is the evidence for an operator's usage share.
type Usage struct {
	Low       float64 `json:"low"` // the 95 % interval of the share
	High      float64 `json:"high"`
	Rides     int64   `json:"rides"`
	Undecided int64   `json:"undecided_rides"`
	Tickets   int64   `json:"tickets"`
	// Boardings and PersonKM are estimated with all the pool's tickets, if the split goes by them.
	Boardings float64 `json:"boardings,omitempty"`
	PersonKM  float64 `json:"person_km,omitempty"`
	// AtStake is what it would gain if its length ratios that are not known were 10 % in its favour.
	AtStake model.Cents `json:"at_stake_cents,omitempty"`
}

func (s splitter) byUsage(w *weighing, rule *scheme.Split, stakes []stake) {
	estimator := s.Sample.Estimator(s.pool.Name, rule.Measure, rule.Admits)
	estimates := estimator.OfPool()
	w.lacking = "its operators saw no ride with the pool's tickets"
	if len(estimates) == 0 {
		if rule.Measure != nil && len(s.Sample.Estimates(s.pool.Name, rule.Admits)) > 0 {
			w.lacking = "no passenger count of the month has person-kilometres"
		}
		return
	}
	w.spreads = estimator.Spreads(estimates)
	if rule.Per == "" || len(stakes) == 0 {
		for _, estimate := range estimates {
			w.claims[receiverOf(estimate.Operator)] = &claim{weight: estimate.Weight, estimate: &estimate}
		}
		return
	}
	(&perUnit{w, rule, estimator}).weigh(portionsOf(stakes, rule.Per == scheme.PerProduct), estimates)
}

// perUnit shares each room, price level or product by its own rides.
type perUnit struct {
	*weighing
	rule      *scheme.Split
	estimator *usage.Estimator
}

func (p *perUnit) weigh(portions []*portion, ofPool []usage.Estimate) {
	p.beginPortions(portions)
	steps := []scheme.Per{p.rule.Per}
	if p.rule.Per == scheme.PerRoom {
		steps = append(steps, scheme.PerPriceLevel)
		for _, own := range portions {
			if own.unit.PriceLevel == "" && own.unit.Room != 0 {
				own.unit.PriceLevel = p.estimator.PriceLevelOf(own.unit.PV, own.unit.Room)
			}
		}
	}
	for _, step := range steps {
		portions = p.shareEach(step, portions)
	}
	p.share(portions, ofPool, OfPool)

	for receiver, c := range p.claims {
		if c.estimate == nil {
			continue
		}
		// Until here the estimate was in cents.
		own := usage.Estimate{}
		if i := slices.IndexFunc(ofPool, func(e usage.Estimate) bool { return receiverOf(e.Operator) == receiver }); i >= 0 {
			own = ofPool[i]
		}
		own.Lines, own.AtStake, own.Deviations = c.estimate.Lines, 0, usage.Deviations{}
		if total, _ := p.total.Float64(); total != 0 {
			own.AtStake = c.estimate.AtStake / total
			own.Deviations.Add(1/total, &c.estimate.Deviations)
		}
		c.estimate = &own
	}
	p.endPortions()
	p.noteBorrowed()
}

// shareEach shares the portions whose unit has enough rides, and returns the others.
func (p *perUnit) shareEach(per scheme.Per, portions []*portion) (left []*portion) {
	var units []usage.Unit
	members := map[usage.Unit][]*portion{}
	for _, own := range portions {
		unit, has := own.unit.Only(per)
		if !has {
			left = append(left, own)
			continue
		}
		if members[unit] == nil {
			units = append(units, unit)
		}
		members[unit] = append(members[unit], own)
	}
	for _, unit := range units {
		var estimates []usage.Estimate
		rides := p.estimator.RidesOf(unit)
		if rides >= p.rule.MinRides {
			estimates = p.estimator.OfUnit(unit)
		}
		for _, own := range members[unit] {
			if per == p.rule.Per {
				own.rides = rides
			}
		}
		if len(estimates) == 0 {
			left = append(left, members[unit]...)
		} else {
			p.share(members[unit], estimates, Basis(per))
		}
	}
	return left
}

func (p *perUnit) share(portions []*portion, estimates []usage.Estimate, basis Basis) {
	var value float64
	borrowed := basis != Basis(p.rule.Per)
	for _, own := range portions {
		if value += own.value; borrowed && own.value != 0 {
			p.exceptions = append(p.exceptions, UnitAmount{Unit: own.unit, Cents: model.Cents(math.Round(own.value)), Basis: basis, Rides: own.rides, Borrowed: true})
		}
	}
	for i := 0; i < len(estimates) && len(portions) > 0; i++ {
		estimate := &estimates[i]
		receiver, margin := receiverOf(estimate.Operator), estimate.Deviations.Margin()
		for _, own := range portions {
			p.give(p.rule, receiver, own, estimate.Share, UnitAmount{Basis: basis, Rides: own.rides, Borrowed: borrowed}, margin)
		}
		c := p.claims[receiver]
		if c.estimate == nil {
			c.estimate = &usage.Estimate{Lines: map[usage.LineKey]float64{}}
		}
		c.estimate.Deviations.Add(value, &estimate.Deviations)
		c.estimate.AtStake += value * estimate.AtStake
		for line, share := range estimate.Lines {
			c.estimate.Lines[line] += value * share
		}
	}
}

func (p *perUnit) noteBorrowed() {
	slices.SortStableFunc(p.exceptions, func(a, b UnitAmount) int { return a.Compare(b.Unit) })
	for _, basis := range []Basis{OfPriceLevel, OfPool} {
		var cents int64
		var count int
		for _, own := range p.exceptions {
			if own.Basis == basis {
				cents, count = cents+int64(own.Cents), count+1
			}
		}
		if count > 0 {
			lender := map[Basis]string{OfPriceLevel: "their price level", OfPool: "the whole pool"}[basis]
			p.notes = append(p.notes, fmt.Sprintf("Sales of %s EUR have no %s with %d rides, and borrow the shares of %s.",
				euros(big.NewRat(cents, 1)), p.rule.Per, p.rule.MinRides, lender))
		}
	}
}

// setUsage gives a part of so many cents its evidence.
func (n *Node) setUsage(e *usage.Estimate, of model.Cents) {
	n.deviations.Add(float64(of), &e.Deviations)
	margin := e.Deviations.Margin()
	n.Usage = &Usage{
		max(0, n.Share-margin), min(1, n.Share+margin), e.Rides, e.Undecided, e.Tickets,
		e.Totals[usage.ByBoardings], e.Totals[usage.ByPersonKM], model.Cents(math.Round(math.Abs(e.AtStake * float64(of)))),
	}
	n.Lines = lineAmounts(n.Cents, e.Lines)
}
