package recapture_test

import (
	"testing"

	"kontrollwerk/internal/fraud/recapture"
)

func TestMatchesCapTheEstimate(t *testing.T) {
	loose := recapture.Estimate{Likely: 9000, AtLeast: 5000, Method: recapture.Chao}
	for name, c := range map[string]struct{ seen, matched, reported, likely, atLeast uint64 }{
		"totals alone say nothing":      {600, 0, 1000, 9000, 5000},
		"every pass seen was reported":  {600, 600, 1000, 1000, 1000},
		"one in four seen was not":      {800, 600, 1500, 2000, 2000},
		"never fewer than were seen":    {800, 600, 300, 800, 800},
		"a cap between the two figures": {600, 100, 1000, 6000, 5000},
	} {
		if got := loose.WithMatches(c.seen, c.matched, c.reported); got.Likely != c.likely || got.AtLeast != c.atLeast {
			t.Errorf("%s: got %+v, want %d and at least %d", name, got, c.likely, c.atLeast)
		}
	}
}
