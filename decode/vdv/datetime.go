package vdv

import (
	"fmt"
	"time"

	"kontrollwerk/decode/vdv/internal/wire"
	"kontrollwerk/internal/platform/berlin"
)

// DateTime is a DateTimeCompact: German wall-clock time in steps of two seconds, from
// 1990 to 2117. Zero means not given.
type DateTime uint32

const firstYear, lastYear = 1990, 1990 + 127

// DateTimeOf is t on a German clock, rounded down to an even second. It is zero for a
// time outside the format's years.
func DateTimeOf(t time.Time) DateTime {
	t = t.In(berlin.Location)
	year, month, day := t.Date()
	if year < firstYear || year > lastYear {
		return 0
	}
	hour, minute, second := t.Clock()
	return DateTime(year-firstYear)<<25 | DateTime(int(month)<<21|day<<16|hour<<11|minute<<5|second/2)
}

func (d DateTime) date() (year int, month time.Month, day int) {
	return firstYear + int(d>>25), time.Month(d >> 21 & 15), int(d >> 16 & 31)
}

func (d DateTime) clock() (hour, minute, second int) {
	return int(d >> 11 & 31), int(d >> 5 & 63), int(d&31) * 2
}

// Valid reports whether d names a time. Hours above 23 do: DB ends a day at hour 24.
func (d DateTime) Valid() bool {
	_, minute, second := d.clock()
	return isDate(d.date()) && minute < 60 && second < 60
}

// Time is the instant, or the zero time unless d is [DateTime.Valid]. Hours above 23
// roll into the next day.
func (d DateTime) Time() time.Time {
	if !d.Valid() {
		return time.Time{}
	}
	year, month, day := d.date()
	hour, minute, second := d.clock()
	return berlin.Date(year, month, day, hour, minute, second)
}

// String is RFC 3339, empty for zero, and the bits in hex if they name no time.
func (d DateTime) String() string {
	switch {
	case d == 0:
		return ""
	case !d.Valid():
		return fmt.Sprintf("invalid:%08x", uint32(d))
	}
	return d.Time().Format(time.RFC3339)
}

// MarshalText writes [DateTime.String].
func (d DateTime) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// Date (Datef) is YYYYMMDD in BCD, so 0x19891212 is 12 December 1989. Zero means not given.
type Date uint32

// NewDate packs a date.
func NewDate(year int, month time.Month, day int) Date {
	return Date(wire.ToBCD(year*10000 + int(month)*100 + day))
}

// Date unpacks d; ok is false unless it names a day of the calendar.
func (d Date) Date() (year int, month time.Month, day int, ok bool) {
	digits, ok := wire.FromBCD(uint32(d))
	year, month, day = digits/10000, time.Month(digits/100%100), digits%100
	return year, month, day, ok && isDate(year, month, day)
}

// Start is the day's first instant in Germany, or the zero time if d names no day.
func (d Date) Start() time.Time { return d.midnight(0) }

// End is the first instant after the day, or the zero time if d names no day.
func (d Date) End() time.Time { return d.midnight(1) }

func (d Date) midnight(daysLater int) time.Time {
	year, month, day, ok := d.Date()
	if !ok {
		return time.Time{}
	}
	return berlin.Date(year, month, day+daysLater, 0, 0, 0)
}

// String is YYYY-MM-DD with the digits as stored, and empty for zero.
func (d Date) String() string {
	if d == 0 {
		return ""
	}
	return fmt.Sprintf("%04x-%02x-%02x", uint16(d>>16), uint8(d>>8), uint8(d))
}

// MarshalText writes [Date.String].
func (d Date) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

func isDate(year int, month time.Month, day int) bool {
	if month < time.January || month > time.December || day < 1 {
		return false
	}
	return day <= 28 || day <= time.Date(year, month+1, 0, 0, 0, 0, 0, time.UTC).Day()
}
