package usage

import (
	"cmp"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
)

type lineKey struct {
	operator model.OrgID
	name     string
}

// line is one operator's line. Controls that name none form one.
type line struct {
	lineKey
	index     int
	counted   []countedPeriod
	uncounted int // the stratum of all other times
}

type countedPeriod struct {
	Period
	stratum int
}

type audienceKey struct {
	operator model.OrgID
	pool     int
}

// audience counts distinct tickets, which arrive one after the other.
type audience struct {
	tickets int64
	last    TicketHash
}

// tally counts a month's rides, a ticket at a time.
type tally struct {
	rules     *scheme.Scheme
	clock     clock
	lines     map[lineKey]*line
	lineList  []*line
	strata    []Stratum
	audiences map[audienceKey]*audience
	sold      *Sold
	ridden    []uint32 // strata; reused for each ticket
}

func newTally(month berlin.Month, rules *scheme.Scheme, counts []Count, sold *Sold) *tally {
	t := &tally{
		rules: rules, clock: newClock(month, rules.Holidays), sold: sold,
		lines: map[lineKey]*line{}, audiences: map[audienceKey]*audience{},
	}
	for _, count := range counts {
		line := t.line(count.Operator, count.Line)
		line.counted = append(line.counted, countedPeriod{count.Period, len(t.strata)})
		t.strata = append(t.strata, Stratum{Count: count})
	}
	return t
}

func (t *tally) line(operator model.OrgID, name string) *line {
	key := lineKey{operator, name}
	if t.lines[key] == nil {
		t.lines[key] = &line{lineKey: key, index: len(t.lines), uncounted: len(t.strata)}
		t.lineList = append(t.lineList, t.lines[key])
		t.strata = append(t.strata, Stratum{Count: Count{Operator: operator, Line: name, Period: Always}, Uncounted: true})
	}
	return t.lines[key]
}

// addTicket counts all controls of one ticket, whose own identity comes first.
func (t *tally) addTicket(identities []TicketHash, controls []control) {
	ticket := identities[0]
	sales := t.sold.find(identities)
	soldPool, soldDecides := t.sold.poolOf(sales)
	t.ridden = t.ridden[:0]
	for _, ride := range collapse(controls, t.rules.RideGap.Milliseconds()) {
		if ride.at < 0 {
			continue // it belongs to the month in which it began
		}
		index := t.stratumOf(ride)
		stratum := &t.strata[index]
		stratum.Rides++
		stratum.groups[groupOf(ticket)]++
		if ride.grade.isInvalid() {
			stratum.Invalid++
			continue
		}
		t.ridden = append(t.ridden, uint32(index))
		if soldDecides {
			ride.pool = soldPool
		}
		if ride.pool != scheme.NoPool {
			t.addPoolRide(stratum, ticket, ride)
		}
	}
	t.sold.record(sales, t.ridden)
}

func (t *tally) stratumOf(ride control) int {
	day, minute := t.clock.at(ride.at)
	for i := range ride.line.counted {
		if counted := &ride.line.counted[i]; counted.covers(day, minute) {
			return counted.stratum
		}
	}
	return ride.line.uncounted
}

func (t *tally) addPoolRide(stratum *Stratum, ticket TicketHash, ride control) {
	i := 0
	for i < len(stratum.Pools) && stratum.Pools[i].index != ride.pool {
		i++
	}
	if i == len(stratum.Pools) {
		stratum.Pools = append(stratum.Pools, PoolRides{
			Pool: t.rules.Pools[ride.pool].Name, index: ride.pool, audience: t.audience(audienceKey{stratum.Operator, ride.pool}),
		})
	}
	rides := &stratum.Pools[i]
	rides.Rides++
	rides.groups[groupOf(ticket)]++
	if ride.grade.isUndecided() {
		rides.Undecided++
	}
	if seen := rides.audience; seen.tickets == 0 || seen.last != ticket {
		seen.tickets, seen.last = seen.tickets+1, ticket
	}
}

func (t *tally) audience(key audienceKey) *audience {
	if t.audiences[key] == nil {
		t.audiences[key] = &audience{}
	}
	return t.audiences[key]
}

// sample ends the tally. Its strata are sorted, and none is without both count and rides.
func (t *tally) sample() *Sample {
	var order []int
	for i := range t.strata {
		if !t.strata[i].Uncounted || t.strata[i].Rides > 0 {
			order = append(order, i)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int {
		a, b := &t.strata[i], &t.strata[j]
		return cmp.Or(cmp.Compare(a.Operator, b.Operator), cmp.Compare(a.Line, b.Line))
	})
	strata, position := make([]Stratum, len(order)), make([]uint32, len(t.strata))
	for to, from := range order {
		strata[to], position[from] = t.strata[from], uint32(to)
		slices.SortFunc(strata[to].Pools, func(a, b PoolRides) int { return a.index - b.index })
	}
	t.sold.renumber(position)
	sample := NewSample(strata, t.rules.MinRides)
	for key, seen := range t.audiences {
		sample.tickets[ticketsKey{key.operator, t.rules.Pools[key.pool].Name}] = seen.tickets
	}
	return sample
}
