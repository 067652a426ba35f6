package usage

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"kontrollwerk/schemas/model"
)

// Spread says how much chance the checks of one line add to an amount: with n rides seen, the
// variance is PerRide × (1/n − 1/Boardings).
type Spread struct {
	PerRide          float64
	Rides, Boardings int64
}

func (s Spread) variance(rides int64) float64 {
	return s.PerRide * max(0, 1/float64(max(1, rides))-1/float64(s.Boardings))
}

// Spreads are those of each counted line, for the share of the partner that gets its money.
func (e *Estimator) Spreads(estimates []Estimate) map[LineKey]Spread {
	type lineSum struct {
		Spread
		pool       figure  // its part in the pool's usage
		everyone   float64 // all its passengers, in the same unit
		payeeShare float64
	}
	shares, lines := map[model.OrgID]float64{}, map[LineKey]*lineSum{}
	var totals Totals
	for _, estimate := range estimates {
		shares[estimate.Operator], totals = estimate.Share, Totals{totals[0] + estimate.Totals[0], totals[1] + estimate.Totals[1]}
	}
	counts := func(i int) bool {
		return !e.Strata[i].Uncounted && e.Strata[i].Boardings > 0 && e.admits(e.Strata[i].mainPayee())
	}
	for i := range e.Strata {
		if stratum := &e.Strata[i]; counts(i) {
			own := cmp.Or(lines[stratum.key()], &lineSum{payeeShare: shares[stratum.mainPayee()]})
			own.Rides, own.Boardings, lines[stratum.key()] = own.Rides+stratum.PassengersChecked(), own.Boardings+stratum.Boardings, own
		}
	}
	for measure, p := range e.plans {
		if p == nil || totals[measure] == 0 {
			continue
		}
		weight := e.weights[measure] / totals[measure]
		for i := range e.Strata {
			if counts(i) {
				lines[e.Strata[i].key()].everyone += weight * p.strata[i].total
			}
		}
		e.estimate(p, e.cellsOf(e.pool), func(c *carried) {
			if counts(c.stratum) {
				lines[e.Strata[c.stratum].key()].pool.add(weight, &c.figure)
			}
		})
	}
	spreads := map[LineKey]Spread{}
	for key, own := range lines {
		if own.Rides >= own.Boardings || own.everyone == 0 {
			continue
		}
		// A few rides do not show their own variance, so it is that of independent ones.
		n := float64(own.Rides)
		rate := (n*own.pool.value/own.everyone + 1) / (n + 2)
		if own.PerRide = own.everyone * own.everyone * rate * (1 - rate); own.Rides >= EnoughRides {
			own.PerRide = own.pool.varianceOfChecks() / (1/n - 1/float64(own.Boardings))
		}
		own.PerRide *= (1 - own.payeeShare) * (1 - own.payeeShare)
		spreads[key] = own.Spread
	}
	return spreads
}

func (s *Stratum) mainPayee() model.OrgID {
	if len(s.Payees) == 0 {
		return s.Operator
	}
	return slices.MaxFunc(s.Payees, func(a, b Payee) int { return cmp.Compare(a.Parts, b.Parts) }).Partner
}

// Advice is how many more passengers to check on a line.
type Advice struct {
	LineKey
	Checked int64 `json:"checked"`
	More    int64 `json:"more_checks"`
	// Margin is what the line's checks alone leave open in its receiver's amount, at 95 %.
	Margin      model.Cents `json:"margin_cents"`
	MarginAfter model.Cents `json:"margin_after_cents"`
}

// Advise places a fifth more checks, and at least 100, so that the sum of the variances falls
// most (Neyman's allocation). The spreads are in cents. The line that gains most comes first.
func Advise(spreads map[LineKey]Spread) (advice []Advice) {
	lines := slices.SortedFunc(maps.Keys(spreads), LineKey.Compare)
	wanted := func(s Spread, level float64) int64 {
		return int64(math.Round(min(float64(s.Boardings), max(float64(s.Rides), level*math.Sqrt(s.PerRide)))))
	}
	var checked int64
	for _, spread := range spreads {
		checked += spread.Rides
	}
	low, high := 1e-15, 1e15
	for range 64 {
		level, all := math.Sqrt(low*high), int64(0)
		for _, spread := range spreads {
			all += wanted(spread, level)
		}
		if all-checked > max(100, checked/5) {
			high = level
		} else {
			low = level
		}
	}
	margin := func(s Spread, rides int64) model.Cents {
		return model.Cents(math.Round(studentsT * math.Sqrt(s.variance(rides))))
	}
	for _, line := range lines {
		s := spreads[line]
		if after := wanted(s, low); margin(s, after) < margin(s, s.Rides) {
			advice = append(advice, Advice{line, s.Rides, after - s.Rides, margin(s, s.Rides), margin(s, after)})
		}
	}
	gain := func(a Advice) float64 { return float64(a.Margin-a.MarginAfter) * float64(a.Margin+a.MarginAfter) }
	slices.SortStableFunc(advice, func(a, b Advice) int { return cmp.Compare(gain(b), gain(a)) })
	return advice
}
