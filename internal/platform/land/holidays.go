package land

import "time"

// Day is a calendar day, counted from 1 January 1970, so that days add as integers.
type Day int

// DayOf is the day with this date. Values out of range roll over, as in time.Date.
func DayOf(year int, month time.Month, day int) Day {
	return Day(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

const secondsPerDay = 24 * 60 * 60

func (d Day) midnight() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

// Date is the day's year, month and day of the month.
func (d Day) Date() (year int, month time.Month, day int) { return d.midnight().Date() }

// Weekday is the day of the week.
func (d Day) Weekday() time.Weekday { return d.midnight().Weekday() }

// IsRosenmontag reports the Monday before Ash Wednesday.
func (d Day) IsRosenmontag() bool { return d == easter(d.midnight().Year())-48 }

// easter is Easter Sunday by Gauss's rule, in Lichtenberg's form.
func easter(year int) Day {
	century := year / 100
	moonShift := 15 + (3*century+3)/4 - (8*century+13)/25
	sunShift := 2 - (3*century+3)/4
	cycle := year % 19
	seed := (19*cycle + moonShift) % 30
	fullMoon := 21 + seed - (seed+cycle/11)/29
	firstSunday := 7 - (year+year/4+sunShift)%7
	return DayOf(year, time.March, fullMoon+7-(fullMoon-firstSunday)%7)
}

var easterHolidays = map[Day]Set{
	-2: Germany,                    // Karfreitag
	0:  Of(BB),                     // Ostersonntag
	1:  Germany,                    // Ostermontag
	39: Germany,                    // Christi Himmelfahrt
	49: Of(BB),                     // Pfingstsonntag
	50: Germany,                    // Pfingstmontag
	60: Of(BW, BY, HE, NW, RP, SL), // Fronleichnam
}

// fixedHoliday applies from its first year, and to its last where that is not 0.
type fixedHoliday struct {
	month       time.Month
	day         int
	lands       Set
	first, last int
}

var fixedHolidays = []fixedHoliday{
	{time.January, 1, Germany, 0, 0},
	{time.January, 6, Of(BW, BY, ST), 0, 0},
	{time.March, 8, Of(BE), 2019, 0},
	{time.March, 8, Of(MV), 2023, 0},
	{time.May, 1, Germany, 0, 0},
	{time.May, 8, Of(BE), 2020, 2020},
	{time.May, 8, Of(BE), 2025, 2025},
	{time.June, 17, Of(BE), 2028, 2028},
	{time.August, 15, Of(SL), 0, 0},
	{time.September, 20, Of(TH), 2019, 0},
	{time.October, 3, Germany, 0, 0},
	{time.October, 31, Of(BB, MV, SN, ST, TH), 0, 0},
	{time.October, 31, Germany, 2017, 2017},
	{time.October, 31, Of(HB, HH, NI, SH), 2018, 0},
	{time.November, 1, Of(BW, BY, NW, RP, SL), 0, 0},
	{time.December, 25, Germany, 0, 0},
	{time.December, 26, Germany, 0, 0},
}

// Holiday is the set of Länder in the whole of which the day is a public holiday. One that
// only some municipalities keep, such as 15 August in Bavaria, does not count.
func (d Day) Holiday() Set {
	year, month, day := d.Date()
	lands := easterHolidays[d-easter(year)]
	for _, h := range fixedHolidays {
		if h.month == month && h.day == day && year >= h.first && (h.last == 0 || year <= h.last) {
			lands |= h.lands
		}
	}
	if month == time.November && day >= 16 && day <= 22 && d.Weekday() == time.Wednesday {
		lands |= Of(SN) // Buß- und Bettag
	}
	return lands
}
