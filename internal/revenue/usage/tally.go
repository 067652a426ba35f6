package usage

import (
	"cmp"
	"slices"
	"strings"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/schemas/model"
)

// line is one partner's line, in all its spellings. Controls that name none form one.
type line struct {
	LineKey
	shown     string // its name in statements
	index     int
	counted   []countedPeriod
	uncounted int           // the stratum of all other times
	payees    []model.OrgID // by day, if the operator does not get all the money
	records   lineRecords
	stops     *lineStops // if its rides are chained
}

// lineRecords count a line's controls.
type lineRecords struct{ controls, barcodes, atDoor, barcodesAtDoor uint64 }

// onlyCardsAtDoor is true where barcodes may have been scanned at the door too, with nothing to show it.
func (r lineRecords) onlyCardsAtDoor() bool {
	return r.atDoor > 0 && r.barcodesAtDoor == 0 && r.barcodes > 0
}

type countedPeriod struct {
	Period
	stratum int
}

type audienceKey struct {
	payee model.OrgID
	pool  int
}

// audience counts distinct tickets, which arrive one after the other.
type audience struct {
	tickets int64
	last    TicketHash
}

// tally counts a month's rides, a ticket at a time.
type tally struct {
	month     berlin.Month
	rules     *scheme.Scheme
	register  *register.Register
	clock     clock
	lines     map[LineKey]*line
	spellings map[LineKey]*line
	lineList  []*line
	strata    []Stratum
	audiences map[audienceKey]*audience
	segments  *segments
	stops     map[uint32]timetable.Stop // by their hashes, if rides are chained
	sold      *Sold
	// These are reused for each ticket.
	ridden    []uint32 // strata
	boardings []boarding
}

func newTally(month berlin.Month, rules *scheme.Scheme, network Network, sold *Sold) *tally {
	t := &tally{
		month: month, rules: rules, register: cmp.Or(network.Register, &register.Register{}), clock: newClock(month, rules.Holidays), sold: sold,
		lines: map[LineKey]*line{}, spellings: map[LineKey]*line{}, audiences: map[audienceKey]*audience{}, segments: newSegments(rules),
	}
	for _, count := range network.Counts {
		line := t.line(count.Operator, count.Line)
		line.counted = append(line.counted, countedPeriod{count.Period, len(t.strata)})
		t.strata = append(t.strata, Stratum{Count: count, Payees: t.payeesOf(line, count.Days)})
	}
	sold.findSegments(t.segments)
	return t
}

func (t *tally) line(operator model.OrgID, name string) *line {
	if known := t.spellings[LineKey{operator, name}]; known != nil {
		return known
	}
	key := KeyOf(t.register, operator, name)
	own := t.lines[key]
	if own == nil {
		own = &line{LineKey: key, shown: name, index: len(t.lines), uncounted: len(t.strata)}
		for day := t.month.Start(); day.Before(t.month.End()); day = day.AddDate(0, 0, 1) {
			own.payees = append(own.payees, t.register.Payee(operator, name, day))
		}
		if !slices.ContainsFunc(own.payees, func(payee model.OrgID) bool { return payee != key.Operator }) {
			own.payees = nil
		}
		t.lines[key], t.lineList = own, append(t.lineList, own)
		t.strata = append(t.strata, Stratum{Count: Count{Period: Always}, Uncounted: true})
	}
	// A line that the register does not list keeps the spelling that it came with.
	if name == key.Line || !strings.EqualFold(strings.Join(strings.Fields(name), ""), key.Line) {
		own.shown = key.Line
	}
	t.spellings[LineKey{operator, name}] = own
	return own
}

// payeesOf divides a count by its days.
func (t *tally) payeesOf(l *line, days DayType) (payees []Payee) {
	for i, payee := range l.payees {
		if dayType, _ := t.clock.at(t.month.Start().AddDate(0, 0, i).Sub(t.month.Start()).Milliseconds()); days.covers(dayType) {
			payees = addPart(payees, payee)
		}
	}
	return payees
}

func addPart(payees []Payee, partner model.OrgID) []Payee {
	i := slices.IndexFunc(payees, func(p Payee) bool { return p.Partner == partner })
	if i < 0 {
		payees = append(payees, Payee{partner, 1})
		slices.SortFunc(payees, func(a, b Payee) int { return cmp.Compare(a.Partner, b.Partner) })
	} else {
		payees[i].Parts++
	}
	return payees
}

// addTicket counts all controls of one ticket, whose own identity comes first.
func (t *tally) addTicket(identities []TicketHash, controls []control) {
	ticket := identities[0]
	sales := t.sold.find(identities)
	t.ridden, t.boardings = t.ridden[:0], t.boardings[:0]
	for _, ride := range collapse(controls, t.rules.RideGap.Milliseconds()) {
		if ride.at < 0 {
			continue // it belongs to the month in which it began
		}
		index := t.stratumOf(ride)
		stratum := &t.strata[index]
		ride.way = stratum.wayOf(ride)
		stratum.Rides++
		stratum.count(ride.way)
		if stratum.Uncounted && ride.line.payees != nil {
			stratum.Payees = addPart(stratum.Payees, t.payeeOf(ride))
		}
		if ride.grade.isInvalid() {
			stratum.Invalid++
			ride.pool = scheme.NoPool
		} else {
			t.ridden = append(t.ridden, uint32(index))
			t.sold.decide(sales, &ride)
		}
		if ride.pool == scheme.NoPool {
			stratum.group(ride.way).add(groupOf(ticket), ride.vehicle) // the pools' groups are added at the end
		} else {
			t.addPoolRide(index, ticket, ride)
		}
		if ride.stop != 0 && ride.grade != forged && (ride.way != rovingOnly || stratum.mayBeCensus) {
			t.boardings = append(t.boardings, boarding{ride, index})
		}
	}
	t.sold.record(sales, t.ridden)
	if len(t.boardings) > 1 {
		t.chain(ticket)
	}
}

// wayOf lets the count overrule the record.
func (s *Stratum) wayOf(ride control) way {
	switch s.Mode {
	case Door:
		return doorOnly
	case Roving:
		return rovingOnly
	}
	return ride.way
}

func (t *tally) payeeOf(ride control) model.OrgID {
	return ride.line.payees[t.clock[ride.at/millisPerHour].dayOfMonth-1]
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

func (t *tally) poolRides(stratum *Stratum, ride control) *PoolRides {
	for i := range stratum.Pools {
		if stratum.Pools[i].index == ride.pool {
			return &stratum.Pools[i]
		}
	}
	stratum.Pools = append(stratum.Pools, PoolRides{
		Pool: t.rules.Pools[ride.pool].Name, index: ride.pool, audience: t.audience(audienceKey{ride.line.Operator, ride.pool}),
	})
	return &stratum.Pools[len(stratum.Pools)-1]
}

func (t *tally) addPoolRide(stratum int, ticket TicketHash, ride control) {
	rides := t.poolRides(&t.strata[stratum], ride)
	rides.Rides++
	rides.count(ride.way)
	rides.group(ride.way).add(groupOf(ticket), ride.vehicle)
	if ride.grade.isUndecided() {
		rides.Undecided++
	}
	seen := rides.audience
	if ride.line.payees != nil {
		seen = t.audience(audienceKey{t.payeeOf(ride), ride.pool})
	}
	if seen.tickets == 0 || seen.last != ticket {
		seen.tickets, seen.last = seen.tickets+1, ticket
	}
	if len(t.segments.pers[ride.pool]) > 0 {
		t.segments.rides[ride.segment] = append(t.segments.rides[ride.segment], segmentRide{uint32(stratum), groupOf(ticket), ride.vehicle, ride.way})
	}
}

func (t *tally) audience(key audienceKey) *audience {
	if t.audiences[key] == nil {
		t.audiences[key] = &audience{}
	}
	return t.audiences[key]
}

// chain measures the rides of one ticket that were checked at the door.
func (t *tally) chain(ticket TicketHash) {
	slices.SortStableFunc(t.boardings, func(a, b boarding) int { return cmp.Compare(a.at, b.at) })
	for i, ride := range t.boardings {
		metres, stratum := length(t.boardings, i, t.stops), &t.strata[ride.stratum]
		if metres == 0 {
			continue
		}
		stratum.Chained.addRide(groupOf(ticket), metres)
		if stratum.StraightLines = ride.line.stops.straight; ride.pool != scheme.NoPool {
			t.poolRides(stratum, ride.control).Chained.addRide(groupOf(ticket), metres)
		}
	}
}

// sample ends the tally. Its strata are sorted, and none is without both count and rides.
func (t *tally) sample() *Sample {
	var order []int
	for _, own := range t.lineList {
		if t.strata[own.uncounted].Rides > 0 {
			order = append(order, own.uncounted)
			t.strata[own.uncounted].finish(own)
		}
		for _, counted := range own.counted {
			order = append(order, counted.stratum)
			t.strata[counted.stratum].finish(own)
		}
	}
	slices.SortStableFunc(order, func(i, j int) int { return t.strata[i].key().Compare(t.strata[j].key()) })
	strata, position := make([]Stratum, len(order)), make([]uint32, len(t.strata))
	for to, from := range order {
		strata[to], position[from] = t.strata[from], uint32(to)
	}
	t.sold.renumber(position)
	sample := NewSample(strata, t.rules.MinRides)
	sample.Segments = t.segments.finish(position)
	for key, seen := range t.audiences {
		sample.tickets[ticketsKey{key.payee, t.rules.Pools[key.pool].Name}] = seen.tickets
	}
	return sample
}

// census is the part of its boardings from which a stratum has seen every ride once, however it checks.
const census = 0.9

func (s *Stratum) finish(own *line) {
	s.Operator, s.Line = own.Operator, own.shown
	slices.SortFunc(s.Pools, func(a, b PoolRides) int { return a.index - b.index })
	for _, pool := range s.Pools {
		for w, counts := range pool.groups {
			for g := 0; counts != nil && g < len(counts); g++ {
				s.group(way(w))[g] += counts[g]
			}
		}
	}
	switch rides := s.seen(); {
	case s.Mode == Door || s.Mode == Roving:
		s.Checks = s.Mode
	case s.Rides == 0:
	case rides.count(byInspector) == 0:
		s.Checks = Door
	case rides.count(atDoor) > 0 && !own.records.onlyCardsAtDoor():
		s.Checks = Both
	case s.Boardings > 0 && float64(s.PassengersChecked()) >= census*float64(s.Boardings):
		s.Checks = Door
	case rides.count(atDoor) > 0:
		s.Checks = Mixed
	default:
		s.Checks = Roving
	}
}
