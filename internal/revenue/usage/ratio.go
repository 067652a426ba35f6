package usage

// RatioSource says what a length ratio rests on.
type RatioSource string

// The sources of a ratio.
const (
	FromSurvey     RatioSource = "survey"
	FromBothChecks RatioSource = "both_checks"
	FromChaining   RatioSource = "chaining"
	// FromStraightLines is chaining in which straight lines are set against the counts' distances.
	FromStraightLines RatioSource = "chaining_straight"
	NoRatio           RatioSource = "assumed" // to be 1
)

// Ratio is the mean length of a ride with a pool's tickets ÷ that of all rides. It turns the
// pool's share of the boardings into its share of the person-kilometres.
type Ratio struct {
	Value  float64     `json:"value"`
	Source RatioSource `json:"source"`
	Scope  RateSource  `json:"scope,omitempty"` // whose rides show it
}

// EnoughRides is the least from which a ratio is taken, or a kind of check is used on its own.
const EnoughRides = 30

// conversion is a ratio as the factor that one measure needs.
type conversion struct {
	Ratio
	factor *figure
}

// converter finds the ratios of one pool.
type converter struct {
	*Sample
	pool    string
	measure Measure
	known   map[*basis]*conversion
}

// of takes the survey's ratio, or else the evidence that lies nearest to the stratum.
func (c *converter) of(i int) *conversion {
	stratum := &c.Strata[i]
	if stratum.Checks != Mixed && stratum.LengthRatio > 0 {
		return c.convert(&figure{value: stratum.LengthRatio}, FromSurvey, "")
	}
	for _, scope := range c.scopes[i] {
		if _, tried := c.known[scope]; !tried {
			if c.known[scope] = c.bothChecks(scope); c.known[scope] == nil {
				c.known[scope] = c.chaining(scope)
			}
		}
		if c.known[scope] != nil && stratum.Checks != Mixed {
			return c.known[scope]
		}
	}
	return c.convert(&figure{value: 1}, NoRatio, "")
}

func (c *converter) convert(ratio *figure, source RatioSource, scope RateSource) *conversion {
	converted := &conversion{Ratio{ratio.value, source, scope}, ratio}
	if c.measure == ByBoardings {
		converted.factor = (&figure{value: 1}).over(ratio)
	}
	return converted
}

// bothChecks is the pool's rate with inspectors ÷ its rate at the door, where both check.
func (c *converter) bothChecks(scope *basis) *conversion {
	var rates [2]figure
	var rides [2]int64
	for _, i := range scope.strata {
		stratum := &c.Strata[i]
		if stratum.Checks != Both {
			continue
		}
		for side, wanted := range []ways{byInspector, atDoor} {
			var all denominator
			var own grouped
			all.addStratum(stratum, wanted)
			own.add(1, stratum.Of(c.pool).seen(), wanted)
			rate := all.rate(&own, 0)
			// The smaller of its two samples says how much a stratum tells.
			rates[side].add(float64(min(stratum.seen().count(atDoor), stratum.seen().count(byInspector))), &rate)
			rides[side] += int64(own.sum)
		}
	}
	if min(rides[0], rides[1]) < EnoughRides {
		return nil
	}
	return c.convert(rates[0].over(&rates[1]), FromBothChecks, scope.source)
}

// chaining sets the length of the pool's chained rides against everyone's. That comes from the
// other tickets' chained rides, so that the faults of chaining cancel. But if those chain much
// less often, as single tickets do, it comes from the counts.
func (c *converter) chaining(scope *basis) *conversion {
	var own, others, counted Chained
	var ownRides, otherRides, countedMetres float64
	straight := false
	for _, i := range scope.strata {
		stratum := &c.Strata[i]
		pool := stratum.Of(c.pool)
		if stratum.Checks != Door && stratum.Checks != Both {
			continue
		}
		own.add(1, &pool.Chained)
		others.add(1, &stratum.Chained)
		others.add(-1, &pool.Chained)
		wanted := map[CheckMode]ways{Door: anyWay, Both: atDoor}[stratum.Checks]
		ownRides += float64(pool.seen().count(wanted))
		otherRides += float64(stratum.seen().count(wanted) - pool.seen().count(wanted))
		if stratum.PersonKM > 0 && stratum.Boardings > 0 {
			counted.add(1, &pool.Chained)
			countedMetres += float64(float64(pool.Chained.Rides) * 1000 * stratum.PersonKM / float64(stratum.Boardings))
		}
		straight = straight || stratum.StraightLines && pool.Chained.Rides > 0
	}
	const asOften = 0.8
	othersChain := otherRides == 0 || others.Rides >= EnoughRides
	alike := otherRides == 0 || float64(others.Rides)/otherRides >= asOften*float64(own.Rides)/ownRides
	switch {
	case own.Rides < EnoughRides:
		return nil
	case othersChain && (alike || straight || counted.Rides < EnoughRides):
		var everyone figure
		everyone.add(ownRides/(ownRides+otherRides), own.meanMetres())
		if otherRides > 0 {
			everyone.add(otherRides/(ownRides+otherRides), others.meanMetres())
		}
		return c.convert(own.meanMetres().over(&everyone), FromChaining, scope.source)
	case counted.Rides < EnoughRides:
		return nil
	}
	ratio := counted.meanMetres().over(&figure{value: countedMetres / float64(counted.Rides)})
	if straight {
		return c.convert(ratio, FromStraightLines, scope.source)
	}
	return c.convert(ratio, FromChaining, scope.source)
}
