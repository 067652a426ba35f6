package tariffs

import (
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
)

// A rule of one of DB's validity profiles gives the hours for the days that it applies to.
type rule struct {
	// applies is the set of Länder in which the rule holds on this day.
	applies     func(land.Day) land.Set
	from, until int // hours of that day and of the next
}

func everywhereIf(holds bool) land.Set {
	if holds {
		return land.Germany
	}
	return 0
}

func weekdays(days ...time.Weekday) func(land.Day) land.Set {
	return func(d land.Day) land.Set { return everywhereIf(slices.Contains(days, d.Weekday())) }
}

func date(month time.Month, day int) func(land.Day) land.Set {
	return func(d land.Day) land.Set {
		_, m, dayOfMonth := d.Date()
		return everywhereIf(m == month && dayOfMonth == day)
	}
}

func everyDay(land.Day) land.Set          { return land.Germany }
func nationalHoliday(d land.Day) land.Set { return everywhereIf(d.Holiday() == land.Germany) }
func eveOfHoliday(d land.Day) land.Set    { return (d + 1).Holiday() }
func rosenmontag(d land.Day) land.Set     { return everywhereIf(d.IsRosenmontag()) }

// The eight profiles. Rules only widen each other, so "Monday to Friday" is written as every day.
var (
	weekend        = rule{weekdays(time.Saturday, time.Sunday), 0, 3}
	dayProfile     = []rule{{everyDay, 9, 3}, weekend, {land.Day.Holiday, 0, 3}}
	nightProfile   = []rule{{everyDay, 18, 6}, {weekdays(time.Friday, time.Saturday), 18, 7}, {eveOfHoliday, 18, 7}}
	bavarianDay    = append(slices.Clip(dayProfile), rule{date(time.August, 15), 0, 3})
	bavarianNight  = append(slices.Clip(nightProfile), rule{date(time.August, 8), 18, 6})
	rhenishDay     = append(slices.Clip(dayProfile), rule{rosenmontag, 0, 3})
	berlinNight    = []rule{{everyDay, 18, 6}}
	weekendProfile = []rule{weekend}
	querDurchsLand = []rule{{everyDay, 9, 3}, {nationalHoliday, 0, 3}}
)

// dbRegioTicket is a ticket of DB Regio for whole Länder.
type dbRegioTicket struct {
	rules []rule
	lands land.Set
}

var (
	centralGermany = land.Of(land.SN, land.ST, land.TH)
	southWest      = land.Of(land.RP, land.SL)
)

var dbRegioTickets = map[uint32]dbRegioTicket{
	1002: {dayProfile, land.Of(land.BW)},
	1003: {dayProfile, land.Of(land.BW)},
	1004: {nightProfile, land.Of(land.BW)},
	1005: {bavarianDay, land.Of(land.BY)},
	1006: {bavarianDay, land.Of(land.BY)},
	1007: {bavarianNight, land.Of(land.BY)},
	1008: {dayProfile, land.Of(land.BB, land.BE)},
	1009: {berlinNight, land.Of(land.BB, land.BE)},
	1010: {dayProfile, land.Of(land.MV, land.HH)},
	1011: {dayProfile, land.Of(land.NI, land.HB, land.HH)},
	1012: {rhenishDay, southWest},
	1013: {nightProfile, southWest},
	1014: {rhenishDay, southWest},
	1015: {nightProfile, southWest},
	1016: {dayProfile, centralGermany},
	1017: {dayProfile, centralGermany},
	1018: {dayProfile, land.Of(land.SH, land.HH, land.MV)},
	1019: {dayProfile, centralGermany},
	1200: {weekendProfile, land.Germany},
	1201: {querDurchsLand, land.Germany},
}

func dbRegioTicketOf(product model.ProductID) (dbRegioTicket, bool) {
	ticket, known := dbRegioTickets[product.Number]
	return ticket, known && LiveOrg(product.PV) == OrgDBRegio
}

// Profile is the hours of one of DB Regio's tickets, worked out for its day of validity.
type Profile struct {
	lands land.Set
	// dayOnly says that the ticket states a day and no hour, so that the profile alone
	// decides when it starts.
	dayOnly bool
	periods []landPeriod
}

type landPeriod struct {
	lands       land.Set
	from, until time.Time
}

// ProfileOf is the profile of a ticket that states this start. It is nil for most products.
func ProfileOf(product model.ProductID, start time.Time) *Profile {
	ticket, known := dbRegioTicketOf(product)
	if !known {
		return nil
	}
	day := land.DayOf(start.In(berlin.Location).Date())
	profile := &Profile{lands: ticket.lands, dayOnly: start.Sub(berlin.StartOfDay(start)) == 2*time.Second}
	for _, r := range ticket.rules {
		if lands := r.applies(day); lands != 0 {
			profile.periods = append(profile.periods, landPeriod{lands, hourOf(day, r.from), hourOf(day+1, r.until)})
		}
	}
	return profile
}

func hourOf(day land.Day, hour int) time.Time {
	year, month, dayOfMonth := day.Date()
	return berlin.Date(year, month, dayOfMonth, hour, 0, 0)
}

// Widen extends the stated validity by the rules that hold in the Land of the control. Where
// that is unknown or not one of the ticket's own, a holiday in any of them counts too.
func (p *Profile) Widen(from, until time.Time, at *Place) (start, end time.Time) {
	here := land.Of(at.land)
	if !p.lands.Has(at.land) {
		here |= p.lands
	}
	replaceStart := p.dayOnly
	for _, period := range p.periods {
		if period.lands&here == 0 {
			continue
		}
		if replaceStart || period.from.Before(from) {
			from, replaceStart = period.from, false
		}
		if period.until.After(until) {
			until = period.until
		}
	}
	return from, until
}
