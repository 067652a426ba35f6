package fraud

import (
	"slices"
	"time"

	"kontrollwerk/internal/derive"
)

// activity is one day of event time. Its sources are terminals and sellers.
type activity struct {
	Day       time.Time `ch:"day"`
	Controls  uint64    `ch:"controls"`
	Terminals uint64    `ch:"terminals"`
	Sources   uint64    `ch:"sources"`
	LastTime  time.Time `ch:"last_time"`
	Vouched   bool      `ch:"vouched"`    // a verified barcode was valid on it
	SAMDigest uint64    `ch:"sam_digest"` // of the day's sales by a SAM
}

const (
	// In a network this busy, a day that few sources report is a wrong clock's.
	busyDayControls = 200
	shareOfSources  = 20
	// After a longer silence, one or two sources do not prove that a day has come.
	longestSilence = 62 * 24 * time.Hour
	crowd          = 3
	// A month this far outside the plausible time has a wrong year.
	absurdDistance = 300 * 24 * time.Hour
)

// plausibleTime is the span of event time that is believed. The wall clock has no say, so
// that the same events give the same findings whenever they are loaded.
type plausibleTime struct {
	first, firstControl, newest time.Time
	vouched                     map[derive.Day]bool // months that are believed even outside the span
	// months are those to judge. samSales has a fingerprint of each month's sales by a SAM.
	months, samSales derive.Given
}

// plausibleTimeOf walks from the day of the median control in both directions. days are in order.
func plausibleTimeOf(days []activity) plausibleTime {
	if len(days) == 0 {
		return plausibleTime{}
	}
	var total uint64
	busiest, vouched := days[0], map[derive.Day]bool{}
	for _, day := range days {
		if day.Vouched {
			vouched[monthOf(day.Day)] = true
		}
		if total += day.Controls; day.Controls > busiest.Controls {
			busiest = day
		}
	}
	middle := 0
	for sum := days[0].Controls; 2*sum < total; sum += days[middle].Controls {
		middle++
	}
	needed := uint64(1)
	if busiest.Controls >= busyDayControls && busiest.Terminals >= crowd {
		needed = max(2, busiest.Terminals/shareOfSources)
	}
	earlier := slices.Clone(days[:middle+1])
	slices.Reverse(earlier)
	span := plausibleTime{first: furthest(earlier, 1).Day, newest: furthest(days[middle:], needed).LastTime, vouched: vouched}
	span.firstControl = days[middle].Day
	for _, day := range earlier {
		if day.Controls > 0 && !day.Day.Before(span.first) {
			span.firstControl = day.Day
		}
	}
	span.months, span.samSales = derive.Given{}, derive.Given{}
	for _, day := range days {
		month := monthOf(day.Day)
		// Sales from long before the controls began are a stock of running subscriptions, and never complete.
		if day.Controls > 0 || day.SAMDigest != 0 && month >= monthOf(span.firstControl.AddDate(0, 0, -span.firstControl.Day())) {
			span.months[month] = 1
		}
		if day.SAMDigest != 0 {
			span.samSales[month] += day.SAMDigest
		}
	}
	return span
}

func monthOf(day time.Time) derive.Day { return derive.Day(day.UTC().Format(time.DateOnly)).Month() }

func furthest(days []activity, needed uint64) activity {
	reached := days[0]
	for _, day := range days[1:] {
		if day.Sources >= needed && (day.Sources >= crowd || day.Day.Sub(reached.Day).Abs() <= longestSilence) {
			reached = day
		}
	}
	return reached
}

func (p plausibleTime) isAbsurd(month derive.Day) bool {
	far := month.Date().Sub(p.newest) > absurdDistance || p.first.Sub(month.Date().AddDate(0, 1, 0)) > absurdDistance
	return far && !p.newest.IsZero() && !p.vouched[month]
}
