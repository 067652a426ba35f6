// Package usage estimates the boardings and person-kilometres of a pool's tickets with each operator.
// It collapses controls into rides, counts them by stratum and weights them with passenger
// counts. docs/evidence/usage-estimator.md gives the formulas.
package usage

import (
	"cmp"
	"slices"
)

// TicketHash is ClickHouse's cityHash64 of a ticket's identity.
type TicketHash uint64

// grade says what a control is worth as evidence. Of a ride's controls the highest decides.
// So a valid reading outweighs an invalid one, and a record without the barcode yields to
// any scan of it. The ticket_controls table holds the same numbers.
type grade uint8

const (
	recordUndecided grade = iota
	recordInvalid
	recordValid
	forged
	undecided
	invalid
	valid
)

func (g grade) isRecord() bool    { return g <= recordValid }
func (g grade) isInvalid() bool   { return g == recordInvalid || g == forged || g == invalid }
func (g grade) isUndecided() bool { return g == recordUndecided || g == undecided }

// control is one control of a known ticket. A ride is kept as its first control, with the
// grade and pool of its best.
type control struct {
	line *line
	at   int64 // milliseconds since the start of the month; negative before it
	ticketKind
	stop    uint32 // a hash; 0 if it is unknown or not needed
	grade   grade
	vehicle uint8 // its group
	way     way
}

// ticketKind is where a ticket's rides count.
type ticketKind struct {
	pool    int
	segment int32
	detail  uint8 // higher if the segment has a room or a price level
}

// outranks prefers the earlier pool, and in it what tells more about the ticket.
func (k ticketKind) outranks(other ticketKind) bool {
	return cmp.Or(cmp.Compare(uint(other.pool), uint(k.pool)), cmp.Compare(k.detail, other.detail), cmp.Compare(other.segment, k.segment)) > 0
}

// sameControlMillis is how far apart two reports of one control may be: a card's clock
// counts in steps of two seconds.
const sameControlMillis = 2000

// collapse turns one ticket's controls into its rides, in place.
func collapse(controls []control, gapMillis int64) []control {
	pairReports(controls)
	// A forgery only shows this ticket's number, so it joins none of the holder's rides.
	slices.SortFunc(controls, func(a, b control) int {
		if a.line != b.line {
			return a.line.index - b.line.index
		}
		if (a.grade == forged) != (b.grade == forged) {
			return cmp.Compare(forgedLast(a), forgedLast(b))
		}
		if a.at != b.at {
			return cmp.Compare(a.at, b.at)
		}
		return cmp.Or(cmp.Compare(a.stop, b.stop), cmp.Compare(a.vehicle, b.vehicle))
	})
	spreadDoorChecks(controls)
	rides := controls[:0]
	var previous control
	for _, next := range controls {
		continues := next.line == previous.line && next.at-previous.at <= gapMillis &&
			(next.grade == forged) == (previous.grade == forged)
		previous = next
		if !continues {
			rides = append(rides, next)
		} else {
			rides[len(rides)-1].extend(next)
		}
	}
	return rides
}

func (c *control) extend(next control) {
	// A card's record may know the room where a scan of the same ride does not.
	if c.pool == next.pool && c.detail != next.detail {
		if next.detail > c.detail {
			c.ticketKind = next.ticketKind
		}
	} else if next.grade > c.grade || next.grade == c.grade && next.outranks(c.ticketKind) {
		c.ticketKind = next.ticketKind
	}
	if c.grade = max(c.grade, next.grade); next.way != c.way {
		c.way = bothWays
	}
	if c.stop == 0 && next.at-c.at <= sameControlMillis {
		c.stop = next.stop
	}
}

// spreadDoorChecks lets each report of a control be at the door if one of them says so.
func spreadDoorChecks(sorted []control) {
	spread := func(from, to *control) {
		if from.way == doorOnly && from.line == to.line && max(from.at-to.at, to.at-from.at) <= sameControlMillis {
			to.way = doorOnly
		}
	}
	for i := 1; i < len(sorted); i++ {
		spread(&sorted[i-1], &sorted[i])
	}
	for i := len(sorted) - 1; i > 0; i-- {
		spread(&sorted[i], &sorted[i-1])
	}
}

func forgedLast(c control) int {
	if c.grade == forged {
		return 1
	}
	return 0
}

// pairReports makes the reports of one control agree, so that they fall into one ride: a
// record may lack the line that its scan has, and cannot know that the barcode was forged.
func pairReports(controls []control) {
	if !slices.ContainsFunc(controls, func(c control) bool { return c.line.Line == "" || c.grade.isRecord() }) {
		return
	}
	slices.SortFunc(controls, func(a, b control) int {
		return cmp.Or(cmp.Compare(a.line.Operator, b.line.Operator), cmp.Compare(a.at, b.at),
			a.line.index-b.line.index, cmp.Compare(a.grade, b.grade))
	})
	for start, end := 0, 0; start < len(controls); start = end {
		first := controls[start]
		for end < len(controls) && controls[end].line.Operator == first.line.Operator && controls[end].at-first.at <= sameControlMillis {
			end++
		}
		agree(controls[start:end])
	}
}

func agree(reports []control) {
	named, best := reports[0].line, recordUndecided
	for _, report := range reports {
		if named.Line == "" {
			named = report.line
		}
		best = max(best, report.grade)
	}
	for i := range reports {
		if reports[i].line.Line == "" {
			reports[i].line = named
		}
		if best == forged {
			reports[i].grade = forged
		}
	}
}
