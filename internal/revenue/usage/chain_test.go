package usage

import (
	"fmt"
	"math"
	"testing"

	"kontrollwerk/internal/revenue/timetable"
)

// Without a timetable, a ride around a bend is as long as its stops are apart, one after the other.
func TestStraightLinesFollowTheStops(t *testing.T) {
	line := Routes{}.of(LineKey{})
	for i, north := range []float64{0, 2, 3, 1} {
		line.station(timetable.Stop{ID: fmt.Sprint(i), Lat: 51 + min(north, 2)/111.195, Lon: 7 + max(north-2, 0)/69.96})
	}
	line.station(timetable.Stop{ID: "no position"})
	line.joinNeighbours()
	if got := line.metres(0, 2); math.Abs(got-3000) > 5 || !math.IsInf(line.metres(0, 4), 1) {
		t.Errorf("got %.0f m, want 3000", got)
	}
}
