package counts_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/counts"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/store/storetest"
)

func TestCountsInShiftsBecomeTrips(t *testing.T) {
	db, month := storetest.Open(t), berlin.MonthOf(berlin.Date(2026, time.November, 1, 0, 0, 0))
	// Ten ride 2 km and six of them 1.5 km more, with a relief on the way. The second trip takes five for 1 km.
	for i, c := range []struct {
		shift, trip, stop string
		metres, on, off   int
	}{
		{"A", "1", "x", 1000, 7, 0}, {"A", "1", "x", 1000, 3, 0}, {"A", "1", "y", 3000, 0, 4}, {"B", "1", "z", 4500, 0, 6},
		{"B", "2", "z", 4500, 5, 0}, {"B", "2", "y", 5500, 0, 5},
	} {
		err := db.Exec(t.Context(), fmt.Sprintf(`INSERT INTO husst_record_rows (kind, time, record_id, digest, operator, line, shift, trip, stop, odometer, ons, offs)
			VALUES ('count', '2026-11-03 08:0%d:00', '00000000-0000-0000-0000-00000000000%[1]d', 1, 901, '7', '%s', '%s', '%s', %d, %d, %d)`, i, c.shift, c.trip, c.stop, c.metres, c.on, c.off))
		if err != nil {
			t.Fatal(err)
		}
	}
	rules, err := scheme.Parse("scheme.yaml", `pools: [{name: p, products: ["*:9999"], split: {by: usage}}]`)
	if err != nil {
		t.Fatal(err)
	}
	counted, err := counts.Load(t.Context(), db, month, rules, register.Of(nil))
	if err != nil {
		t.Fatal(err)
	}
	var boardings, km float64
	for _, c := range counted.Counts {
		boardings, km = boardings+float64(c.Boardings), km+c.PersonKM
	}
	if boardings != 15 || math.Abs(km-34) > 1e-6 {
		t.Errorf("%g boardings and %g person-kilometres; want 15 and 34: %+v", boardings, km, counted)
	}
	if fingerprint, err := counts.Fingerprint(t.Context(), db, month, false); fingerprint == "" || err != nil {
		t.Errorf("fingerprint %q, %v", fingerprint, err)
	}
}
