package fraud

import (
	"testing"
	"time"

	"kontrollwerk/internal/derive"
)

func TestAFarMonthIsAbsurdUnlessABarcodeVouchesForIt(t *testing.T) {
	day := func(date derive.Day, controls uint64, vouched bool) activity {
		return activity{Day: date.Date(), Controls: controls, Terminals: 1, Sources: 1, LastTime: date.Date().Add(time.Hour), Vouched: vouched}
	}
	span := plausibleTimeOf([]activity{day("2000-01-01", 1, false), day("2024-11-04", 2, true), day("2026-11-02", 50, false), day("2026-12-20", 1, false), day("2099-01-01", 1, false)})
	for month, want := range map[derive.Day]bool{"2000-01-01": true, "2024-11-01": false, "2026-11-01": false, "2026-12-01": false, "2099-01-01": true} {
		if span.isAbsurd(month) != want {
			t.Errorf("%s: want absurd = %t", month, want)
		}
	}
	if got := span.newest.Format(time.DateOnly); got != "2026-12-20" {
		t.Errorf("the newest plausible day is %s", got)
	}
}
