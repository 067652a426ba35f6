// Package usage estimates how many boardings each operator carried with a pool's tickets.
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
	line  *line
	at    int64 // milliseconds since the start of the month; negative before it
	pool  int
	grade grade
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
		return cmp.Compare(a.at, b.at)
	})
	rides := controls[:0]
	var previous control
	for _, next := range controls {
		continues := next.line == previous.line && next.at-previous.at <= gapMillis &&
			(next.grade == forged) == (previous.grade == forged)
		previous = next
		if !continues {
			rides = append(rides, next)
		} else if ride := &rides[len(rides)-1]; next.grade > ride.grade || next.grade == ride.grade && uint(next.pool) < uint(ride.pool) {
			ride.grade, ride.pool = next.grade, next.pool
		}
	}
	return rides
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
	if !slices.ContainsFunc(controls, func(c control) bool { return c.line.name == "" || c.grade.isRecord() }) {
		return
	}
	slices.SortFunc(controls, func(a, b control) int {
		return cmp.Or(cmp.Compare(a.line.operator, b.line.operator), cmp.Compare(a.at, b.at),
			a.line.index-b.line.index, cmp.Compare(a.grade, b.grade))
	})
	for start, end := 0, 0; start < len(controls); start = end {
		first := controls[start]
		for end < len(controls) && controls[end].line.operator == first.line.operator && controls[end].at-first.at <= sameControlMillis {
			end++
		}
		agree(controls[start:end])
	}
}

func agree(reports []control) {
	named, best := reports[0].line, recordUndecided
	for _, report := range reports {
		if named.name == "" {
			named = report.line
		}
		best = max(best, report.grade)
	}
	for i := range reports {
		if reports[i].line.name == "" {
			reports[i].line = named
		}
		if best == forged {
			reports[i].grade = forged
		}
	}
}
