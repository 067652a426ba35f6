package usage

import (
	"cmp"
	"fmt"
	"iter"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/register"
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

// DayTypeOf counts the public holidays of the Land as Sundays. The Land may be 0.
func DayTypeOf(day land.Day, holidays land.Land) DayType {
	switch {
	case day.Weekday() == time.Sunday || holidays != 0 && day.Holiday().Has(holidays):
		return Sunday
	case day.Weekday() == time.Saturday:
		return Saturday
	}
	return Weekday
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

// LineKey is an operator's line.
type LineKey struct {
	Operator model.OrgID `json:"operator"`
	Line     string      `json:"line"`
}

// KeyOf is the same for all ids of the operator and all spellings of its line.
func KeyOf(partners *register.Register, operator model.OrgID, line string) LineKey {
	return LineKey{partners.ID(operator), partners.Line(operator, line)}
}

// Compare orders lines.
func (k LineKey) Compare(other LineKey) int {
	return cmp.Or(cmp.Compare(k.Operator, other.Operator), cmp.Compare(k.Line, other.Line))
}

// Count is a passenger count for one stratum of a month.
type Count struct {
	Operator model.OrgID `json:"operator"`
	Line     string      `json:"line"`
	Period
	Boardings int64 `json:"boardings"`
	Checked   int64 `json:"reported_checked,omitempty"` // passengers checked; 0 is not reported
	// PersonKM is the kilometres that all passengers rode; 0 is not reported.
	PersonKM float64 `json:"person_km,omitempty"`
	Method
	Trips *Trips `json:"trips,omitempty"` // set if it was expanded from counted trips

	version uint32 // of its import
}

func (c *Count) key() LineKey { return LineKey{c.Operator, c.Line} }

// Stratum is a part of the network with its rides. A line's rides that no passenger count
// covers form one that is Uncounted.
type Stratum struct {
	Count
	Uncounted bool        `json:"uncounted,omitempty"`
	Rides     int64       `json:"rides"`
	Invalid   int64       `json:"invalid_rides"`
	Pools     []PoolRides `json:"pools"`
	// Checks is the kind of check, as the count says or else as the records show.
	Checks CheckMode `json:"checks,omitempty"`
	AtDoor
	Chained       Chained `json:"chained,omitzero"`
	StraightLines bool    `json:"straight_lines,omitempty"` // stand in for the chained rides' ways
	// Payees get its money, if the operator does not get all of it.
	Payees []Payee `json:"payees,omitempty"`
}

func (s *Stratum) seen() seen { return seen{s.Rides, s.AtDoor} }

// Payee is a partner that gets a line's money. Its parts are the count's days, or without a count the rides.
type Payee struct {
	Partner model.OrgID `json:"partner"`
	Parts   int64       `json:"parts"`
}

type fraction struct{ own, all int64 }

func (f fraction) fraction() float64 { return float64(f.own) / float64(f.all) }

func (f fraction) of(count int64) int64 { return (count*f.own + f.all/2) / f.all }

func (s *Stratum) payees() iter.Seq2[model.OrgID, fraction] {
	return func(yield func(model.OrgID, fraction) bool) {
		var all int64
		for _, payee := range s.Payees {
			all += payee.Parts
		}
		if all == 0 {
			yield(s.Operator, fraction{1, 1})
			return
		}
		for _, payee := range s.Payees {
			if !yield(payee.Partner, fraction{payee.Parts, all}) {
				return
			}
		}
	}
}

// Concerns reports whether the partner runs the stratum or gets some of its money.
func (s *Stratum) Concerns(partner model.OrgID) bool {
	for payee := range s.payees() {
		if payee == partner {
			return true
		}
	}
	return s.Operator == partner
}

// PoolRides are a stratum's rides with one pool's tickets. Invalid ones are left out.
type PoolRides struct {
	Pool      string `json:"pool"`
	Rides     int64  `json:"rides"`
	Undecided int64  `json:"undecided_rides"` // among Rides
	AtDoor
	Chained Chained `json:"chained,omitzero"`

	index    int
	audience *audience
}

func (p *PoolRides) seen() seen { return seen{p.Rides, p.AtDoor} }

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
	day                DayType
	minute, dayOfMonth int
}

const millisPerHour = int64(time.Hour / time.Millisecond)

func newClock(month berlin.Month, holidays land.Land) clock {
	hours := make(clock, month.End().Sub(month.Start())/time.Hour)
	for i := range hours {
		t := month.Start().Add(time.Duration(i) * time.Hour)
		hours[i].day, hours[i].minute, hours[i].dayOfMonth = DayTypeOf(land.DayOf(t.Date()), holidays), t.Hour()*60, t.Day()
	}
	return hours
}

func (c clock) at(millis int64) (DayType, int) {
	hour := c[millis/millisPerHour]
	return hour.day, hour.minute + int(millis%millisPerHour/60_000)
}
