// Package berlin holds the one time zone in which days and months are counted,
// so that no result depends on the host's zone.
package berlin

import (
	"fmt"
	"time"
	_ "time/tzdata" // containers often have no zone files
)

// Location is Europe/Berlin.
var Location = mustLoad("Europe/Berlin")

func mustLoad(name string) *time.Location {
	location, err := time.LoadLocation(name)
	if err != nil {
		panic(err)
	}
	return location
}

// Date is the instant of a German wall-clock time. Values out of range roll over,
// as in time.Date. A time in the repeated autumn hour is read as its second,
// winter-time occurrence.
func Date(year int, month time.Month, day, hour, minute, second int) time.Time {
	return time.Date(year, month, day, hour, minute, second, 0, Location)
}

// StartOfDay is the midnight that begins t's calendar day.
func StartOfDay(t time.Time) time.Time {
	year, month, day := t.In(Location).Date()
	return Date(year, month, day, 0, 0, 0)
}

// Month is a calendar month, counted from January of the year 0, so that months
// compare and add as integers.
type Month int

// MonthOf is the month in which t lies.
func MonthOf(t time.Time) Month {
	year, month, _ := t.In(Location).Date()
	return Month(year*12 + int(month) - 1)
}

// ParseMonth reads YYYY-MM.
func ParseMonth(text string) (Month, error) {
	start, err := time.ParseInLocation("2006-01", text, Location)
	if err != nil {
		return 0, fmt.Errorf("month %q: want YYYY-MM, such as 2026-11", text)
	}
	return MonthOf(start), nil
}

// Start is the month's first instant.
func (m Month) Start() time.Time { return Date(int(m)/12, time.Month(m%12+1), 1, 0, 0, 0) }

// End is the first instant after the month.
func (m Month) End() time.Time { return (m + 1).Start() }

func (m Month) String() string { return fmt.Sprintf("%04d-%02d", int(m)/12, int(m)%12+1) }

// MarshalText writes YYYY-MM.
func (m Month) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads YYYY-MM.
func (m *Month) UnmarshalText(text []byte) (err error) {
	*m, err = ParseMonth(string(text))
	return err
}
