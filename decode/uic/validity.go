package uic

import (
	"time"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/internal/platform/berlin"
)

// Validity is a span of time. An end that the ticket does not state is zero.
type Validity struct {
	From time.Time `json:"from,omitzero"`
	// Until is the time as stated: the last minute of an FCB's day is 23:59:00.
	Until time.Time `json:"until,omitzero"`
	// HasFromTime and HasUntilTime are false where only a day is stated.
	HasFromTime  bool `json:"has_from_time"`
	HasUntilTime bool `json:"has_until_time"`
	// HasOffset is false if the ticket means local time wherever the traveller is.
	// The times are then read as German time.
	HasOffset bool `json:"has_offset"`
}

const (
	lastMinute    = 24*60 - 1
	offsetMinutes = 15
)

// moment is how an FCB states a time: a day, a minute of the local day, and the quarter hours
// to add for UTC.
type moment struct {
	day            int
	minute, offset asn.Optional[int]
}

func (m moment) in(year, defaultMinute int) time.Time {
	minute := m.minute.Or(defaultMinute)
	if !m.offset.Present {
		return berlin.Date(year, time.January, m.day, 0, minute, 0)
	}
	return time.Date(year, time.January, m.day, 0, minute+m.offset.Value*offsetMinutes, 0, 0, time.UTC).In(berlin.Location)
}

// validity counts from's day from the UTC date of issue, and until's from that.
func (is issue) validity(from, until moment) Validity {
	from.day += is.IssuingDay
	until.day += from.day
	if !until.offset.Present { // it is written only when it differs
		until.offset = from.offset
	}
	return Validity{
		From:         from.in(is.IssuingYear, 0),
		Until:        until.in(is.IssuingYear, lastMinute),
		HasFromTime:  from.minute.Present,
		HasUntilTime: until.minute.Present,
		HasOffset:    from.offset.Present,
	}
}

// calendarValidity is for the documents that state years and days of the year.
func calendarValidity(fromYear, fromDay, untilYear, untilDay int) Validity {
	return Validity{From: moment{day: fromDay}.in(fromYear, 0), Until: moment{day: untilDay}.in(untilYear, lastMinute)}
}
