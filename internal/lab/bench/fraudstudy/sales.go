package main

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"

	"kontrollwerk/internal/fraud"
	"kontrollwerk/internal/fraud/recapture"
)

const (
	studyTickets = 50_000
	studyDays    = 30
	studyPeers   = 10
)

// riding draws how much a passenger rides, with a mean of 1.
type riding func(*rand.Rand) float64

func exponential(r *rand.Rand) float64 { return r.ExpFloat64() }

// seller draws the days on which each ticket is checked, at this mean of controls a ticket.
func seller(r *rand.Rand, tickets int, controls float64, ride riding) (counts recapture.Counts) {
	for range tickets {
		rate, days := controls*ride(r)/studyDays, 0
		// The wait for the next control starts again with the next day.
		for day := r.ExpFloat64() / rate; day < studyDays; day = math.Floor(day) + 1 + r.ExpFloat64()/rate {
			days++
		}
		counts[days]++
	}
	return counts
}

// estimates draws sellers, and estimates each with and without the honest ones before it as peers.
func estimates(r *rand.Rand, trials int, controls float64, own, others riding) (alone, withPeers []recapture.Estimate) {
	z := fraud.DefaultSettings().SalesErrors
	peers := make([]recapture.Group, studyPeers)
	for trial := range trials {
		for i := range peers {
			if trial == 0 || i == trial%studyPeers {
				peers[i] = recapture.Group{Counts: seller(r, studyTickets, controls, others), Reported: studyTickets}
			}
		}
		counts := seller(r, studyTickets, controls, own)
		alone, withPeers = append(alone, recapture.Circulation(counts, nil, studyDays, z)), append(withPeers, recapture.Circulation(counts, peers, studyDays, z))
	}
	return alone, withPeers
}

// flagged counts the sellers that are flagged if each hides this many per cent.
func flagged(sellers []recapture.Estimate, hidden int) (count int) {
	settings := fraud.DefaultSettings()
	for _, estimate := range sellers {
		if settings.Exceeds(estimate, int64(studyTickets*(100-hidden)/100)) {
			count++
		}
	}
	return count
}

// smallestShare is the least that 95 % of the sellers cannot hide.
func smallestShare(sellers []recapture.Estimate) (hidden int) {
	for hidden < 100 && 100*flagged(sellers, hidden) < 95*len(sellers) {
		hidden++
	}
	return hidden
}

func printSalesStudy(w io.Writer, trials int) {
	fmt.Fprintln(w, "| Controls a ticket | Chao's bound recovers | Smallest share, alone | Smallest share, with peers | 20 % hidden: flagged | Honest: flagged |\n|--:|--:|--:|--:|--:|--:|")
	for i, controls := range []float64{0.1, 0.25, 0.5, 1, 2, 4, 8, 16} {
		alone, withPeers := estimates(rand.New(rand.NewPCG(2026, uint64(i))), trials, controls, exponential, exponential)
		var recovered float64
		for _, estimate := range alone {
			recovered += 100 * float64(estimate.Likely) / studyTickets / float64(trials)
		}
		fmt.Fprintf(w, "| %g | %.0f %% | %d %% | %d %% | %d of %d | %d of %[6]d |\n", controls, recovered,
			smallestShare(alone), smallestShare(withPeers), flagged(withPeers, 20), trials, flagged(withPeers, 0))
	}
}
