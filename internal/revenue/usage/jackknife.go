package usage

import "math"

// Tickets fall into random groups by their hash. Leaving out one group at a time shows how
// far an estimate depends on which tickets happened to be seen, however often each rode.
const (
	groups    = 64
	studentsT = 1.9983 // the 97.5 % quantile at groups-1 degrees of freedom
)

// groupOf goes by the top bits. Tickets are read in the order of their hashes, so the
// counters that are in use stay in the cache.
func groupOf(ticket TicketHash) int { return int(ticket >> 58) }

type groupCounts [groups]int32

// Deviations holds how far a figure moves when each group of tickets is left out.
type Deviations [groups]float64

// Plus is the deviations of this figure plus a multiple of another.
func (d Deviations) Plus(factor float64, other Deviations) Deviations {
	for g := range d {
		d[g] += float64(factor * other[g])
	}
	return d
}

// Margin is half the width of the 95 % interval.
func (d Deviations) Margin() float64 {
	var mean, squares float64
	for _, deviation := range d {
		mean += deviation / groups
	}
	for _, deviation := range d {
		squares += float64((deviation - mean) * (deviation - mean))
	}
	return studentsT * math.Sqrt(squares*(groups-1)/groups)
}

// rateDeviations are those of the pool's rides ÷ checked. They shrink to nothing as the
// passengers checked approach all boardings.
func (b *basis) rateDeviations(rides *PoolRides, operatorRate float64) (deviations Deviations) {
	checked, seen := float64(b.checked), float64(b.rides)
	rate := min(1, float64(rides.Rides)/checked)
	unchecked := math.Sqrt(max(0, 1-checked/float64(max(b.boardings, 1))))
	for g := range deviations {
		if int64(b.groups[g]) == b.rides {
			// Nothing is left to estimate from, so the operator's rate would stand in.
			deviations[g] = unchecked * (operatorRate - rate)
			continue
		}
		// Passengers who were checked without a record fall evenly into the groups.
		leftOut := float64(b.groups[g])*min(1, checked/seen) + max(0, checked-seen)/groups
		deviations[g] = unchecked * (min(1, float64(rides.Rides-int64(rides.groups[g]))/(checked-leftOut)) - rate)
	}
	return deviations
}

// countDeviations are those of a plain count of rides.
func countDeviations(rides *PoolRides) (deviations Deviations) {
	for g, count := range rides.groups {
		deviations[g] = (float64(rides.Rides) - groups*float64(count)) / (groups - 1)
	}
	return deviations
}
