package judge

import (
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// The operating day ends at this hour of the next calendar day.
const closingHour = 3

// checkTime tests the control against the entitlement's periods, to the second.
func checkTime(e *entitlement, at time.Time, place *tariffs.Place, tolerance time.Duration) outcome {
	if len(e.periods) == 0 {
		return unchecked(model.NoteValidityUnknown)
	}
	now, slack := at.Unix(), int64(tolerance/time.Second)
	reason := model.ReasonExpired
	for i, p := range e.periods {
		if i == 0 && e.profile != nil {
			p.from, p.until = e.profile.Widen(p.from, p.until, place)
		}
		switch {
		case !p.from.IsZero() && now < p.from.Unix()-slack:
			reason = model.ReasonNotYetValid
		case p.until.IsZero():
			return unchecked(model.NoteValidityUnknown)
		case now <= p.until.Unix()+slack:
			return passed
		}
	}
	if e.periodsDoubtful {
		return unchecked(model.NoteValidityUnknown)
	}
	return failed(reason)
}

// statedPeriod is the period that two stated times stand for. VDV has no 00:00:00 and counts
// in steps of two seconds, and FCB counts in minutes, so both miss the ends of a day.
func statedPeriod(from, until time.Time) []period {
	if from.IsZero() && until.IsZero() {
		return nil
	}
	if !from.IsZero() && secondOfDay(from) <= 2 {
		from = berlin.StartOfDay(from)
	}
	if second := secondOfDay(until); !until.IsZero() && second >= lastMinute {
		until = until.Add(time.Duration(lastMinute+59-second) * time.Second)
	}
	return []period{{from, until}}
}

// wallClockPeriod is statedPeriod for times without a zone. When summer time ends an hour
// is repeated, and the passenger gets the earlier start and the later end.
func wallClockPeriod(from, until time.Time) []period {
	if earlier := from.Add(-time.Hour); !from.IsZero() && secondOfDay(earlier) == secondOfDay(from) {
		from = earlier
	}
	if later := until.Add(time.Hour); !until.IsZero() && secondOfDay(later) == secondOfDay(until) {
		until = later
	}
	return statedPeriod(from, until)
}

// operatingDays runs from the start of the first day to the closing hour after the last.
func operatingDays(first, last time.Time) period {
	return period{berlin.StartOfDay(first), hourOfDay(last, 1, closingHour)}
}

const lastMinute = 23*3600 + 59*60

func secondOfDay(t time.Time) int {
	hour, minute, second := t.In(berlin.Location).Clock()
	return hour*3600 + minute*60 + second
}

// hourOfDay is an hour on the German clock, so many days after that of t.
func hourOfDay(t time.Time, days, hour int) time.Time {
	year, month, day := t.In(berlin.Location).Date()
	return berlin.Date(year, month, day+days, hour, 0, 0)
}
