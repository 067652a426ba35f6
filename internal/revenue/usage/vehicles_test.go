package usage

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
)

// wholeVehicles is a synthetic month in which inspectors check all passengers of some trips. Each
// trip has its own share of the pool's tickets, from none to all, and some regular passengers.
func wholeVehicles(seed uint64, tripsChecked int) (sample *Sample, truth [3]float64) {
	const lines, departures, days, regulars = 2, 100, 30, 10
	random := rand.New(rand.NewPCG(seed, 11))
	type ride struct {
		ticket TicketHash
		line   LineKey
		control
	}
	var counts []Count
	var rides []ride
	for operator := range len(truth) {
		for line := range lines {
			count := Count{Operator: model.OrgID(operator + 1), Line: fmt.Sprint(line), Period: Always}
			for range departures {
				regular, usual := random.Uint64(), math.Pow(random.Float64(), 0.6+0.5*float64(operator))
				for day := range days {
					passengers, rate := 5+random.IntN(40), (usual+float64(random.IntN(2)))/2
					held := int(math.Round(rate * float64(passengers)))
					count.Boardings, truth[operator] = count.Boardings+int64(passengers), truth[operator]+float64(held)
					if random.IntN(lines*departures*days) >= tripsChecked*(1+operator) {
						continue
					}
					seen := control{at: int64(day) * 24 * millisPerHour, grade: valid, vehicle: uint8(random.IntN(groups))}
					for i := range passengers {
						ticket := random.Uint64()
						if seen.pool = scheme.NoPool; i < held {
							seen.pool = 0
						}
						if i < min(held, regulars) {
							ticket = (regular + uint64(i)) * 0x9E3779B97F4A7C15
						}
						rides = append(rides, ride{TicketHash(ticket), count.key(), seen})
					}
				}
			}
			counts = append(counts, count)
		}
	}
	tally := newTally(studyMonth, studyRules, Network{Counts: counts}, nil)
	slices.SortFunc(rides, func(a, b ride) int { return cmp.Compare(a.ticket, b.ticket) })
	var controls []control
	for i, r := range rides {
		r.control.line = tally.line(r.line.Operator, r.line.Line)
		if controls = append(controls, r.control); i+1 == len(rides) || rides[i+1].ticket != r.ticket {
			tally.addTicket([]TicketHash{r.ticket}, controls)
			controls = controls[:0]
		}
	}
	all := truth[0] + truth[1] + truth[2]
	return tally.sample(), [3]float64{truth[0] / all, truth[1] / all, truth[2] / all}
}

func TestStudyOfCoverageWithWholeVehicles(t *testing.T) {
	runs, sizes := 200, []int{25}
	if *fullStudy {
		runs, sizes = 1000, []int{10, 25, 100}
	}
	for _, trips := range sizes {
		var covered [3]float64
		var byTicketsAlone float64
		for run := range runs {
			sample, truth := wholeVehicles(uint64(run), trips)
			for _, e := range estimates(sample) {
				off := math.Abs(e.Share - truth[e.Operator-1])
				if off <= e.Deviations.Margin() {
					covered[e.Operator-1] += 100 / float64(runs)
				}
				if off <= studentsT*math.Sqrt(e.Deviations.variance(byTickets)) {
					byTicketsAlone += 100 / float64(3*runs)
				}
			}
		}
		t.Logf("%d months with %d to %d trips checked by an operator: intervals cover %.1f %%, and by tickets alone %.1f %%", runs, trips, 3*trips, covered, byTicketsAlone)
		if slices.Min(covered[:]) < 90 || slices.Max(covered[:]) > 99 {
			t.Error("want 90 to 99 %")
		}
	}
}
