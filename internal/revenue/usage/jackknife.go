package usage

import "math"

// Rides are alike if they share a ticket, and also if they share a vehicle. So each falls into
// one random group by its ticket, one by its vehicle and one by the two together. Leaving out
// one group at a time shows how far an estimate depends on who happened to be seen.
const (
	groups    = 64
	studentsT = 1.9983 // the 97.5 % quantile at groups-1 degrees of freedom
)

// Where each set of groups begins. The last holds the errors of counted trips, and no rides.
const (
	byTickets = iota * groups
	byVehicles
	byBoth
	byCountedTrips
)

// groupOf goes by the top bits. Tickets are read in the order of their hashes, so the
// counters that are in use stay in the cache.
func groupOf(ticket TicketHash) uint8 { return uint8(ticket >> 58) }

type groupCounts [byCountedTrips]int32

func (c *groupCounts) add(ticket, vehicle uint8) {
	c[byTickets+ticket%groups]++
	c[byVehicles+vehicle%groups]++
	c[byBoth+(ticket+vehicle)%groups]++
}

// Deviations holds how far a figure moves when each group is left out.
type Deviations [byCountedTrips + groups]float64

// Add adds the deviations of a multiple of another figure.
func (d *Deviations) Add(factor float64, other *Deviations) {
	for g := range d {
		d[g] += float64(factor * other[g])
	}
}

// Plus is the deviations of this figure plus a multiple of another.
func (d Deviations) Plus(factor float64, other Deviations) Deviations {
	d.Add(factor, &other)
	return d
}

// Margin is half the width of the 95 % interval.
func (d Deviations) Margin() float64 {
	return studentsT * math.Sqrt(d.varianceOfChecks()+d.variance(byCountedTrips))
}

// varianceOfChecks takes off what tickets and vehicles both explain, so that it counts once.
func (d *Deviations) varianceOfChecks() float64 {
	tickets, vehicles := d.variance(byTickets), d.variance(byVehicles)
	return max(tickets, vehicles, tickets+vehicles-d.variance(byBoth))
}

func (d *Deviations) variance(first int) float64 {
	var mean, squares float64
	for _, deviation := range d[first : first+groups] {
		mean += deviation / groups
	}
	for _, deviation := range d[first : first+groups] {
		squares += float64((deviation - mean) * (deviation - mean))
	}
	return squares * (groups - 1) / groups
}

// figure is an estimate with its deviations.
type figure struct {
	value float64
	Deviations
}

func (f *figure) add(factor float64, other *figure) {
	f.value += float64(factor * other.value)
	f.Add(factor, &other.Deviations)
}

func (f *figure) over(other *figure) *figure {
	quotient := &figure{value: f.value / other.value}
	quotient.Add(1/other.value, &f.Deviations)
	quotient.Add(-quotient.value/other.value, &other.Deviations)
	return quotient
}

// grouped is a sum over rides, and each group's part in it.
type grouped struct {
	sum    float64
	groups [byCountedTrips]float64
}

func (s *grouped) add(factor float64, rides seen, wanted ways) {
	s.sum += float64(factor * float64(rides.count(wanted)))
	for way, counts := range rides.groups {
		if counts == nil || !wanted[way] {
			continue
		}
		for g, count := range counts {
			s.groups[g] += float64(factor * float64(count))
		}
	}
}

// count is the sum as an estimate of itself.
func (s *grouped) count() (count figure) {
	count.value = s.sum
	for g, part := range s.groups {
		count.Deviations[g] = (s.sum - groups*part) / (groups - 1)
	}
	return count
}

// denominator is all rides of some strata.
type denominator struct {
	grouped
	checked, boardings float64
}

// rate is some rides ÷ checked, and at most one. Its deviations shrink to nothing as the
// passengers checked approach all boardings. standIn is the rate if no other group is left.
func (d *denominator) rate(rides *grouped, standIn float64) (rate figure) {
	rate.value = min(1, rides.sum/d.checked)
	unchecked, perRide := math.Sqrt(max(0, 1-d.checked/max(d.boardings, 1))), d.checked/d.sum
	for g, part := range d.groups {
		if part == d.sum {
			rate.Deviations[g] = unchecked * (standIn - rate.value)
			continue
		}
		// Passengers who were checked without a record have tickets of their own, but sit in the same vehicles.
		leftOut := part*min(1, perRide) + max(0, d.checked-d.sum)/groups
		if byVehicles <= g && g < byBoth {
			leftOut = part * perRide
		}
		rate.Deviations[g] = unchecked * (min(1, (rides.sum-rides.groups[g])/(d.checked-leftOut)) - rate.value)
	}
	return rate
}
