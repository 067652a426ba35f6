package usage

import (
	"maps"
	"math/big"
	"slices"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
)

// Estimate is the usage of a pool's tickets on the lines whose money one partner gets.
type Estimate struct {
	Operator model.OrgID
	// Weight is the boardings or person-kilometres. For a mix of both it is the share in per cent.
	Weight     *big.Rat
	Totals     Totals     // in the measures that were asked for
	Share      float64    // among the admitted operators
	Deviations Deviations // of Share
	// AtStake is what Share would gain if the length ratios that are not known were 10 % in its favour.
	AtStake float64
	Lines   map[LineKey]float64 // their parts of Share

	Rides, Undecided, Tickets int64
}

// Estimator estimates the usage of one pool's tickets, for one split.
type Estimator struct {
	*Sample
	pool    string
	admits  func(model.OrgID) bool
	weights Totals // add up to one
	plans   [2]*plan
	exact   bool
	index   *segmentIndex
}

// Estimator goes by the mix of measures. Without one it goes by boardings, whatever the kind of check.
func (s *Sample) Estimator(pool string, mix *scheme.Mix, admits func(model.OrgID) bool) *Estimator {
	e := &Estimator{Sample: s, pool: pool, admits: admits, weights: Totals{ByBoardings: 1}, exact: mix == nil}
	if mix != nil {
		e.weights = Totals{mix.Boardings, mix.PersonKM}
	}
	for measure, weight := range e.weights {
		if weight > 0 {
			e.plans[measure] = s.plan(planKey{pool, Measure(measure), mix != nil})
		}
	}
	return e
}

// Estimates lists the admitted operators that carried someone with the pool's tickets, by boardings.
func (s *Sample) Estimates(pool string, admits func(model.OrgID) bool) []Estimate {
	return s.Estimator(pool, nil, admits).OfPool()
}

func (s *Sample) cellsOf(pool string) (cells []cell) {
	for i := range s.Strata {
		if rides := s.Strata[i].Of(pool); rides.Rides > 0 {
			cells = append(cells, cell{i, rides.seen()})
		}
	}
	return cells
}

// OfPool lists the admitted operators that carried someone with the pool's tickets.
func (e *Estimator) OfPool() []Estimate {
	estimates := e.of(e.cellsOf(e.pool))
	byOperator := map[model.OrgID]*Estimate{}
	for i := range estimates {
		estimate := &estimates[i]
		byOperator[estimate.Operator], estimate.Tickets = estimate, e.tickets[ticketsKey{estimate.Operator, e.pool}]
		estimate.Weight = new(big.Rat)
	}
	for i := range e.Strata {
		rides := e.Strata[i].Of(e.pool)
		for payee, part := range e.Strata[i].payees() {
			estimate := byOperator[payee]
			if estimate == nil {
				continue
			}
			estimate.Rides, estimate.Undecided = estimate.Rides+part.of(rides.Rides), estimate.Undecided+part.of(rides.Undecided)
			if e.exact {
				boardings := e.Boardings(i, e.pool)
				estimate.Weight.Add(estimate.Weight, boardings.Mul(boardings, big.NewRat(part.own, part.all)))
			}
		}
	}
	if e.exact {
		toExactShares(estimates)
		return estimates
	}
	for _, estimate := range estimates {
		estimate.Weight.SetFloat64(estimate.Totals[ByBoardings] + estimate.Totals[ByPersonKM])
		if e.weights[ByBoardings] > 0 && e.weights[ByPersonKM] > 0 {
			estimate.Weight.SetFloat64(100 * estimate.Share)
		}
	}
	return estimates
}

func toExactShares(estimates []Estimate) {
	var total float64
	for i := range estimates {
		estimates[i].Share, _ = estimates[i].Weight.Float64()
		total += estimates[i].Share
	}
	for i := range estimates {
		estimates[i].Share /= total
	}
}

// payeeSum is what a partner's strata carried in one measure.
type payeeSum struct {
	carried
	lines map[LineKey]float64
}

// of gives the shares of some rides. There are none if a measure has nothing to go by.
func (e *Estimator) of(cells []cell) []Estimate {
	estimates := map[model.OrgID]*Estimate{}
	for measure, p := range e.plans {
		if p == nil {
			continue
		}
		var total figure
		sums := map[model.OrgID]*payeeSum{}
		e.estimate(p, cells, func(c *carried) {
			for payee, part := range e.Strata[c.stratum].payees() {
				if !e.admits(payee) {
					continue
				}
				if sums[payee] == nil {
					sums[payee] = &payeeSum{lines: map[LineKey]float64{}}
				}
				sums[payee].add(part.fraction(), &c.figure)
				sums[payee].assumed += float64(part.fraction() * c.assumed)
				sums[payee].lines[e.Strata[c.stratum].key()] += float64(part.fraction() * c.value)
			}
		})
		payees := slices.Sorted(maps.Keys(sums))
		for _, payee := range payees {
			total.add(1, &sums[payee].figure)
		}
		if total.value == 0 {
			return nil
		}
		for _, payee := range payees {
			if estimates[payee] == nil {
				estimates[payee] = &Estimate{Operator: payee, Lines: map[LineKey]float64{}}
			}
			estimates[payee].addMeasure(Measure(measure), e.weights[measure], sums[payee], &total)
		}
	}
	list := make([]Estimate, 0, len(estimates))
	for _, payee := range slices.Sorted(maps.Keys(estimates)) {
		list = append(list, *estimates[payee])
	}
	return list
}

func (e *Estimate) addMeasure(measure Measure, weight float64, own *payeeSum, total *figure) {
	share, gain := own.over(total), 0.1*own.assumed
	e.Totals[measure] = own.value
	e.Share += float64(weight * share.value)
	e.Deviations.Add(weight, &share.Deviations)
	e.AtStake += weight * ((own.value+gain)/(total.value+gain) - share.value)
	for line, value := range own.lines {
		e.Lines[line] += weight * value / total.value
	}
}

// Usage is what one stratum carried of a pool's tickets in a measure.
type Usage struct {
	Value float64
	Ratio *Ratio // nil if nothing was converted
}

// ByStratum is the usage of each stratum in a measure, as a split with that measure takes it.
func (s *Sample) ByStratum(pool string, measure Measure) []Usage {
	p, usages := s.plan(planKey{pool, measure, true}), make([]Usage, len(s.Strata))
	s.estimate(p, s.cellsOf(pool), func(c *carried) { usages[c.stratum].Value = c.value })
	for i, own := range p.strata {
		if own.conversion != nil {
			usages[i].Ratio = &own.conversion.Ratio
		}
	}
	return usages
}
