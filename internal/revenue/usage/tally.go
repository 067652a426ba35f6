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
	uncounted uint32        // the stratum of all other times
	payees    []model.OrgID // by day, if the operator does not get all the money
	records   lineRecords
	stops     *lineStops // if its rides are chained
}

// lineRecords describe a line's controls.
type lineRecords struct {
	controls uint64
	shows    uint8 // the bits of kinds.sql
}

const barcodeElsewhere, recordAtDoor, barcodeAtDoor = 2, 4, 8

func (r lineRecords) atDoor() bool { return r.shows&(recordAtDoor|barcodeAtDoor) != 0 }

// onlyCardsAtDoor is true where barcodes may have been scanned at the door too, with nothing to show it.
func (r lineRecords) onlyCardsAtDoor() bool {
	return r.shows&(barcodeElsewhere|recordAtDoor|barcodeAtDoor) == barcodeElsewhere|recordAtDoor
}

type countedPeriod struct {
	Period
	placement
}

// placement is a ride's stratum, and how that is checked.
type placement struct {
	stratum   uint32
	way       way
	overrules bool // the count says the way, whatever the records do
	// mayBeCensus means that it has so many controls that all its rides are chained.
	mayBeCensus bool
}

type audienceKey struct {
	payee model.OrgID
	pool  int
}

// audience counts distinct tickets, which arrive one after the other.
type audience struct {
	payee   model.OrgID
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
	pending   []placedRide
	// These are reused.
	counters  []*groupCounts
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
		place := placement{stratum: uint32(len(t.strata)), overrules: count.Mode == Door || count.Mode == Roving}
		if count.Mode == Door {
			place.way = doorOnly
		}
		line.counted = append(line.counted, countedPeriod{count.Period, place})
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
		own = &line{LineKey: key, shown: name, index: len(t.lines), uncounted: uint32(len(t.strata))}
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
		place := t.placeOf(&ride)
		if place.overrules {
			ride.way = place.way
		}
		if ride.grade.isInvalid() {
			ride.pool = scheme.NoPool
		} else {
			t.ridden = append(t.ridden, place.stratum)
			t.sold.decide(sales, &ride)
		}
		payee := ride.line.Operator
		if ride.line.payees != nil {
			payee = ride.line.payees[t.clock[ride.at/millisPerHour].dayOfMonth-1]
			if stratum := &t.strata[place.stratum]; stratum.Uncounted {
				stratum.Payees = addPart(stratum.Payees, payee)
			}
		}
		t.pending = append(t.pending, placedRide{
			ticket, segmentRide{place.stratum, groupOf(ticket), ride.vehicle, ride.way}, payee, int32(ride.pool), ride.segment, ride.grade,
		})
		if ride.stop != 0 && ride.grade != forged && (ride.way != rovingOnly || place.mayBeCensus) {
			t.boardings = append(t.boardings, boarding{ride, int(place.stratum)})
		}
	}
	t.sold.record(sales, t.ridden)
	if len(t.boardings) > 1 {
		t.chain(ticket)
	}
	if len(t.pending) >= ridesAtOnce {
		t.countPending()
	}
}

func (t *tally) placeOf(ride *control) placement {
	day, minute := t.clock.at(ride.at)
	for i := range ride.line.counted {
		if counted := &ride.line.counted[i]; counted.covers(day, minute) {
			return counted.placement
		}
	}
	return placement{stratum: ride.line.uncounted}
}

// placedRide waits to be counted.
type placedRide struct {
	hash TicketHash
	segmentRide
	payee         model.OrgID
	pool, segment int32
	grade         grade
}

// The counters of thousands of strata do not fit the cache. In short loops over many rides the
// processor fetches several at once.
const ridesAtOnce = 4096

func (t *tally) countPending() {
	t.counters = t.counters[:0]
	for i := range t.pending {
		ride := &t.pending[i]
		stratum := &t.strata[ride.stratum]
		stratum.Rides++
		stratum.count(ride.way)
		if ride.grade.isInvalid() {
			stratum.Invalid++
		}
		if ride.pool == scheme.NoPool {
			t.counters = append(t.counters, stratum.group(ride.way)) // the pools' groups are added at the end
		} else {
			t.counters = append(t.counters, t.addPoolRide(stratum, ride))
		}
	}
	for i, counter := range t.counters {
		ride := &t.pending[i]
		counter.add(ride.ticket, ride.vehicle)
		if ride.pool != scheme.NoPool && len(t.segments.pers[ride.pool]) > 0 {
			t.segments.rides[ride.segment] = append(t.segments.rides[ride.segment], ride.segmentRide)
		}
	}
	t.pending = t.pending[:0]
}

func (t *tally) poolRides(stratum *Stratum, pool int) *PoolRides {
	for i := range stratum.Pools {
		if stratum.Pools[i].index == pool {
			return &stratum.Pools[i]
		}
	}
	stratum.Pools = append(stratum.Pools, PoolRides{Pool: t.rules.Pools[pool].Name, index: pool})
	return &stratum.Pools[len(stratum.Pools)-1]
}

// addPoolRide returns the groups that are still to count the ride.
func (t *tally) addPoolRide(stratum *Stratum, ride *placedRide) *groupCounts {
	rides := t.poolRides(stratum, int(ride.pool))
	rides.Rides++
	rides.count(ride.way)
	if ride.grade.isUndecided() {
		rides.Undecided++
	}
	if rides.audience == nil || rides.audience.payee != ride.payee {
		rides.audience = t.audience(audienceKey{ride.payee, int(ride.pool)})
	}
	if seen := rides.audience; seen.tickets == 0 || seen.last != ride.hash {
		seen.tickets, seen.last = seen.tickets+1, ride.hash
	}
	return rides.group(ride.way)
}

func (t *tally) audience(key audienceKey) *audience {
	if t.audiences[key] == nil {
		t.audiences[key] = &audience{payee: key.payee}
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
			t.poolRides(stratum, ride.pool).Chained.addRide(groupOf(ticket), metres)
		}
	}
}

// sample ends the tally. Its strata are sorted, and none is without both count and rides.
func (t *tally) sample() *Sample {
	t.countPending()
	var order []uint32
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
	slices.SortStableFunc(order, func(i, j uint32) int { return t.strata[i].key().Compare(t.strata[j].key()) })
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
