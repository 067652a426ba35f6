package nrwefs

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/berlin"
)

const (
	// century completes two-digit years: the first cards were issued in 2003.
	century      = "20"
	monthLayout  = "200601"
	dayLayout    = "20060102"
	minuteLayout = "200601021504"

	daysToExpiry = 8
)

func (f *faults) parseTime(field, layout, digits string) time.Time {
	t, err := time.ParseInLocation(layout, digits, berlin.Location)
	if err != nil || len(digits) != len(layout) || vdv.DateTimeOf(t) == 0 {
		f.add(field, fmt.Errorf("%q is not a date from 1990 to 2117", digits))
		return time.Time{}
	}
	return t
}

func (f *faults) formatTime(field, layout string, t time.Time) string {
	if t.IsZero() {
		f.add(field, errors.New("not a date"))
	}
	return t.Format(layout)
}

func dateOf(t time.Time) vdv.Date { return vdv.NewDate(t.Date()) }

func lastOfMonth(t time.Time) time.Time { return berlin.Date(t.Year(), t.Month()+1, 0, 0, 0, 0) }

func lastMoment(day time.Time) time.Time {
	return berlin.Date(day.Year(), day.Month(), day.Day(), 23, 59, 58)
}

// lastDay is the day that an end of validity names, also if it does so with hour 24.
func lastDay(until vdv.DateTime) time.Time {
	const clockBits = 0xFFFF
	return (until &^ clockBits).Time()
}

func expiryAfter(lastDay time.Time) time.Time {
	if lastDay.IsZero() {
		return lastDay
	}
	return lastDay.AddDate(0, 0, daysToExpiry)
}

// validity reads "from-until" out of a ticket's text. Missing years follow from the
// expiry, which must be the eighth day after the last one.
func (f *faults) validity(text, expiryDigits string) (from, until vdv.DateTime) {
	expiry := f.parseTime("Verfallszeitpunkt", minuteLayout, expiryDigits)
	if expiry.IsZero() {
		return 0, 0
	}
	fromText, untilText, _ := strings.Cut(text, "-")
	last, lastOK := parseDay(untilText, expiry)
	first, firstOK := parseDay(fromText, last)
	switch {
	case !lastOK || !firstOK || vdv.DateTimeOf(first) == 0:
		f.add("Gültigkeit", errors.New("want two dates joined by a hyphen, as in 01.10.02-31.10.02"))
	case first.After(last):
		f.add("Gültigkeit", errors.New("ends before it starts"))
	case !expiry.Equal(expiryAfter(last)):
		f.add("Verfallszeitpunkt", fmt.Errorf("is %s, want %s", expiryDigits, expiryAfter(last).Format(minuteLayout)))
	}
	return vdv.DateTimeOf(first), vdv.DateTimeOf(lastMoment(last))
}

// dayPattern is day, month and perhaps a year. The document that fixes the form is not
// public, so the dots are optional too.
var dayPattern = regexp.MustCompile(`^(\d\d?)\.?(\d\d?)\.?(\d\d|\d{4})?$`)

// parseDay gives a date without a year the latest year that does not put it after limit.
func parseDay(text string, limit time.Time) (day time.Time, ok bool) {
	match := dayPattern.FindStringSubmatch(strings.TrimSpace(text))
	if match == nil {
		return day, false
	}
	dayOfMonth, month, year := digitsValue(match[1]), time.Month(digitsValue(match[2])), digitsValue(match[3])
	switch len(match[3]) {
	case 0:
		if year = limit.Year(); vdv.NewDate(year, month, dayOfMonth) > dateOf(limit) {
			year--
		}
	case 2:
		year = digitsValue(century + match[3])
	}
	day = vdv.NewDate(year, month, dayOfMonth).Start()
	return day, !day.IsZero()
}

func digitsValue(digits string) int {
	value, _ := strconv.Atoi(digits) // zero if there are none
	return value
}
