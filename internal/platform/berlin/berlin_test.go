package berlin

import (
	"testing"
	"time"
)

func TestMonthsAreGermanMonths(t *testing.T) {
	month := MonthOf(time.Date(2026, 11, 30, 23, 0, 0, 0, time.UTC))
	if month.String() != "2026-12" {
		t.Errorf("midnight on 1 December, written in UTC, lies in %s", month)
	}
	if want := time.Date(2026, 12, 31, 23, 0, 0, 0, time.UTC); !month.End().Equal(want) {
		t.Errorf("December ends at %s, want %s", month.End(), want)
	}
	if parsed, err := ParseMonth("2026-12"); err != nil || parsed != month {
		t.Errorf("ParseMonth = %s, %v", parsed, err)
	}
	if _, err := ParseMonth("2026-13"); err == nil {
		t.Error("month 13 was accepted")
	}
}

func TestRepeatedHourIsWinterTime(t *testing.T) {
	got := Date(2026, 10, 25, 2, 30, 0)
	if want := time.Date(2026, 10, 25, 1, 30, 0, 0, time.UTC); !got.Equal(want) {
		t.Errorf("got %s, want %s", got, want)
	}
}
