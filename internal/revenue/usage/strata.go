package usage

import (
	"fmt"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
)

// DayType is the days that a passenger count covers.
type DayType string

// The day types.
const (
	AllDays  DayType = "all"
	Weekday  DayType = "weekday"
	Saturday DayType = "saturday"
	Sunday   DayType = "sunday"
	Weekend  DayType = "weekend"
)

func (d DayType) covers(day DayType) bool {
	return d == AllDays || d == day || d == Weekend && day != Weekday
}

// MinutesPerDay is the end of a time band that lasts until midnight.
const MinutesPerDay = 24 * 60

// Period is a day type and a time band in minutes since midnight. A band that ends before
// it starts covers the beginning and the end of each of its days.
type Period struct {
	Days  DayType `json:"day_type"`
	From  int     `json:"from_minute"`
	Until int     `json:"until_minute"`
}

// Always is the whole month.
var Always = Period{Days: AllDays, Until: MinutesPerDay}

func (p Period) covers(day DayType, minute int) bool {
	if p.From < p.Until {
		return p.From <= minute && minute < p.Until && p.Days.covers(day)
	}
	return (p.From <= minute || minute < p.Until) && p.Days.covers(day)
}

// Overlaps reports whether some moment lies in both periods.
func (p Period) Overlaps(other Period) bool {
	for _, day := range []DayType{Weekday, Saturday, Sunday} {
		for _, minute := range []int{p.From, other.From} {
			if p.covers(day, minute) && other.covers(day, minute) {
				return true
			}
		}
	}
	return false
}

func (p Period) String() string {
	if p.From == 0 && p.Until == MinutesPerDay {
		return string(p.Days)
	}
	return fmt.Sprintf("%s %02d:%02d-%02d:%02d", p.Days, p.From/60, p.From%60, p.Until/60, p.Until%60)
}

// Count is a passenger count for one stratum of a month.
type Count struct {
	Operator model.OrgID `json:"operator"`
	Line     string      `json:"line"`
	Period
	Boardings int64 `json:"boardings"`
	Checked   int64 `json:"reported_checked,omitempty"` // passengers checked; 0 is not reported
}

// Stratum is a part of the network with its rides. A line's rides that no passenger count
// covers form one that is Uncounted.
type Stratum struct {
	Count
	Uncounted bool        `json:"uncounted,omitempty"`
	Rides     int64       `json:"rides"`
	Invalid   int64       `json:"invalid_rides"`
	Pools     []PoolRides `json:"pools"`

	groups groupCounts
}

// PoolRides are a stratum's rides with one pool's tickets. Invalid ones are left out.
type PoolRides struct {
	Pool      string `json:"pool"`
	Rides     int64  `json:"rides"`
	Undecided int64  `json:"undecided_rides"` // among Rides

	index    int
	audience *audience
	groups   groupCounts
}

// Of is the stratum's rides with the pool's tickets.
func (s *Stratum) Of(pool string) *PoolRides {
	for i := range s.Pools {
		if s.Pools[i].Pool == pool {
			return &s.Pools[i]
		}
	}
	return &PoolRides{Pool: pool}
}

// PassengersChecked is the reported number, or else all rides seen.
func (s *Stratum) PassengersChecked() int64 {
	if s.Checked > 0 {
		return s.Checked
	}
	return s.Rides
}

// clock gives the day type and the minute of the day for each hour of a month.
type clock []struct {
	day    DayType
	minute int
}

const millisPerHour = int64(time.Hour / time.Millisecond)

func newClock(month berlin.Month, holidays land.Land) clock {
	hours := make(clock, month.End().Sub(month.Start())/time.Hour)
	for i := range hours {
		t := month.Start().Add(time.Duration(i) * time.Hour)
		hours[i].minute = t.Hour() * 60
		switch {
		case t.Weekday() == time.Sunday || holidays != 0 && land.DayOf(t.Date()).Holiday().Has(holidays):
			hours[i].day = Sunday
		case t.Weekday() == time.Saturday:
			hours[i].day = Saturday
		default:
			hours[i].day = Weekday
		}
	}
	return hours
}

func (c clock) at(millis int64) (DayType, int) {
	hour := c[millis/millisPerHour]
	return hour.day, hour.minute + int(millis%millisPerHour/60_000)
}
