package main

import "testing"

func TestTheWorstMonthMissedTheGreatestShare(t *testing.T) {
	var total score
	for _, month := range []struct{ missed, planted int }{{0, 0}, {0, 10}, {3, 100}, {2, 20}, {4, 200}, {0, 0}} {
		total.addMonth(&score{planted: month.planted, missed: make([]string, month.missed)})
	}
	if total.worst.missed != 2 || total.worst.planted != 20 {
		t.Errorf("the worst month is %+v, want 2 missed of 20", total.worst)
	}
	if len(total.missed) != 9 || total.planted != 330 {
		t.Errorf("%d missed of %d in all, want 9 of 330", len(total.missed), total.planted)
	}
}
