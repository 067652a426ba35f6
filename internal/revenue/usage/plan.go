package usage

import "kontrollwerk/schemas/model"

type planKey struct {
	pool    string
	measure Measure
	// converts is false for a split without a measure, which takes all rides as they are.
	converts bool
}

// plan says how a pool's rides in each stratum become a figure in one measure.
type plan struct {
	strata       []stratumPlan
	denominators []*denominator // of the bases that give a rate
}

type stratumPlan struct {
	ways       ways        // the rides that count
	conversion *conversion // nil if the check matches the measure
	// total is all passengers in the measure. Without a count, it is what one ride brings.
	total  float64
	errors *Deviations // of total, if it was expanded from counted trips
	scale  float64     // of errors
}

func (p *stratumPlan) factor() float64 {
	if p.conversion == nil {
		return 1
	}
	return p.conversion.factor.value
}

func (d *denominator) addStratum(stratum *Stratum, wanted ways) {
	d.add(1, stratum.seen(), wanted)
	d.checked += float64(stratum.PassengersChecked()) * float64(stratum.seen().count(wanted)) / float64(stratum.Rides)
	if d.boardings += float64(stratum.Boardings); stratum.Uncounted {
		d.boardings += float64(stratum.Rides)
	}
}

func (s *Sample) plan(key planKey) *plan {
	if s.plans[key] != nil {
		return s.plans[key]
	}
	p := &plan{strata: make([]stratumPlan, len(s.Strata)), denominators: make([]*denominator, len(s.bases))}
	ratios, meanKM := &converter{s, key.pool, key.measure, map[*basis]*conversion{}}, s.meanKM()
	for i := range s.Strata {
		stratum, own := &s.Strata[i], &p.strata[i]
		own.ways = anyWay
		own.setTotal(stratum, key, meanKM[i])
		if !key.converts || stratum.Uncounted || stratum.Rides == 0 {
			continue
		}
		var matches bool
		if own.ways, matches = stratum.waysFor(key.measure); !matches {
			own.conversion = ratios.of(i)
		}
	}
	for _, b := range s.bases {
		if len(b.users) == 0 && b.source != OperatorRate {
			continue
		}
		p.denominators[b.index] = &denominator{}
		for _, i := range b.strata {
			p.denominators[b.index].addStratum(&s.Strata[i], p.strata[i].ways)
		}
	}
	s.plans[key] = p
	return p
}

// waysFor chooses the rides that count for a measure, and tells whether their check matches it.
func (s *Stratum) waysFor(measure Measure) (chosen ways, matches bool) {
	matching, other, mode := atDoor, byInspector, Door
	if measure == ByPersonKM {
		matching, other, mode = byInspector, atDoor, Roving
	}
	switch rides := s.seen(); {
	case s.Checks != Both:
		return anyWay, s.Checks == mode || s.Checks == "" && mode == Roving
	case rides.count(matching) >= min(EnoughRides, rides.count(other)):
		return matching, true
	}
	return other, false
}

func (p *stratumPlan) setTotal(stratum *Stratum, key planKey, meanKM float64) {
	counted := ByBoardings
	if p.total, p.scale = float64(stratum.Boardings), 1; stratum.Uncounted {
		p.total = 1
	}
	switch {
	case key.measure == ByPersonKM && stratum.PersonKM > 0:
		p.total, counted = stratum.PersonKM, ByPersonKM
	case key.measure == ByPersonKM:
		p.scale = meanKM
	case key.converts && stratum.TransferFactor > 0:
		p.scale = 1 / stratum.TransferFactor
	}
	if p.total *= p.scale; stratum.Trips != nil {
		p.errors = stratum.Trips.errors[counted]
	}
}

// meanKM is the length of a ride for each stratum that has no person-kilometres: its line's,
// or else its operator's, or else everyone's. It is 0 if no count has any.
func (s *Sample) meanKM() []float64 {
	var all Totals
	lines, operators := map[LineKey]Totals{}, map[model.OrgID]Totals{}
	for i := range s.Strata {
		if stratum := &s.Strata[i]; stratum.PersonKM > 0 && stratum.Boardings > 0 {
			with := func(sum Totals) Totals { return Totals{sum[0] + float64(stratum.Boardings), sum[1] + stratum.PersonKM} }
			all, lines[stratum.key()], operators[stratum.Operator] = with(all), with(lines[stratum.key()]), with(operators[stratum.Operator])
		}
	}
	means := make([]float64, len(s.Strata))
	for i := range means {
		for _, sum := range []Totals{all, operators[s.Strata[i].Operator], lines[s.Strata[i].key()]} {
			if sum[ByBoardings] > 0 {
				means[i] = sum[ByPersonKM] / sum[ByBoardings]
			}
		}
	}
	return means
}

// cell is some of a stratum's rides.
type cell struct {
	stratum int
	seen
}

// numerator is the converted rides of a basis.
type numerator struct {
	grouped
	assumed     float64    // the part whose ratio is not known
	conversions Deviations // of the sum, from those of the ratios
}

// carried is what one stratum carried of some tickets. assumed is the part whose ratio is not known.
type carried struct {
	stratum int
	figure
	assumed float64
}

// estimate visits each stratum that carried the cells' tickets, by its own rides or by a borrowed rate.
func (s *Sample) estimate(p *plan, cells []cell, visit func(*carried)) {
	members, sums := map[*basis][]*cell{}, map[*basis]float64{}
	var order []*basis
	for i := range cells {
		own := &p.strata[cells[i].stratum]
		sums[s.scopes[cells[i].stratum].operator()] += float64(own.factor() * float64(cells[i].count(own.ways)))
		for _, b := range s.scopes[cells[i].stratum] {
			if len(b.users) == 0 {
				continue
			}
			if members[b] == nil {
				order = append(order, b)
			}
			members[b] = append(members[b], &cells[i])
		}
	}
	var rides numerator
	var result carried
	for _, b := range order {
		rides = numerator{}
		for _, member := range members[b] {
			rides.addCell(member, &p.strata[member.stratum])
		}
		if rides.sum == 0 {
			continue
		}
		operator := s.scopes[b.strata[0]].operator()
		rate := rides.rate(b, p.denominators[b.index], min(1, sums[operator]/p.denominators[operator.index].checked))
		for _, i := range b.users {
			own := &p.strata[i]
			if own.total == 0 {
				continue
			}
			result = carried{stratum: i}
			result.add(own.total, &rate)
			if result.assumed = result.value * rides.assumed / rides.sum; own.errors != nil {
				result.Add(rate.value*own.scale, own.errors)
			}
			visit(&result)
		}
	}
}

func (n *numerator) addCell(c *cell, own *stratumPlan) {
	n.add(own.factor(), c.seen, own.ways)
	switch rides := float64(c.count(own.ways)); {
	case own.conversion == nil:
	case own.conversion.Source == NoRatio:
		n.assumed += rides
	default:
		n.conversions.Add(rides, &own.conversion.factor.Deviations)
	}
}

func (n *numerator) rate(b *basis, all *denominator, standIn float64) figure {
	if b.source == Unweighted {
		return n.count()
	}
	rate := all.rate(&n.grouped, standIn)
	rate.Add(1/all.checked, &n.conversions)
	return rate
}
