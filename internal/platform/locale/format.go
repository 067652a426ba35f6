package locale

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
)

// digits localises a plain decimal, and puts it into a pattern after its sign.
func (l *Locale) digits(pattern, decimal string) string {
	decimal, negative := strings.CutPrefix(decimal, "-")
	whole, fraction, hasFraction := strings.Cut(decimal, ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		whole = whole[:i] + l.thousands + whole[i:]
	}
	if hasFraction {
		whole += l.point + fraction
	}
	if negative {
		pattern = "−" + pattern
	}
	return fmt.Sprintf(pattern, whole)
}

// Int is a count.
func (l *Locale) Int(n int64) string { return l.digits("%s", strconv.FormatInt(n, 10)) }

// Amount is model.Cents, whose package lies above this one.
type Amount = interface{ Euros() string }

// Money is an exact amount in euros.
func (l *Locale) Money(cents Amount) string { return l.digits(l.money, cents.Euros()) }

// Number has two decimals.
func (l *Locale) Number(x float64) string { return l.digits("%s", strconv.FormatFloat(x, 'f', 2, 64)) }

// Percent shows a fraction of one. What is not zero is never shown as zero.
func (l *Locale) Percent(fraction float64) string {
	if fraction > 0 && fraction < 0.00005 {
		return "<\u00a0" + l.Percent(0.0001)
	}
	return l.digits(l.percent, strconv.FormatFloat(100*fraction, 'f', 2, 64))
}

// Compact is a round number on an axis.
func (l *Locale) Compact(x float64) string {
	if math.Abs(x) >= 1e6 {
		return l.T("unit.million", l.Compact(x/1e6))
	}
	return l.digits("%s", strconv.FormatFloat(math.Round(x*1000)/1000, 'f', -1, 64))
}

// Date is t's day in Germany.
func (l *Locale) Date(t time.Time) string { return t.In(berlin.Location).Format(l.date) }

// ShortDate leaves out the year.
func (l *Locale) ShortDate(t time.Time) string { return t.In(berlin.Location).Format(l.shortDate) }

// Clock is the hour and minute on a German clock.
func (l *Locale) Clock(t time.Time) string { return t.In(berlin.Location).Format("15:04") }

// Time is t on a German clock, to the second.
func (l *Locale) Time(t time.Time) string {
	return t.In(berlin.Location).Format(l.date + ", 15:04:05")
}

// Weekday is the short name of t's day of the week.
func (l *Locale) Weekday(t time.Time) string {
	return strings.Fields(l.T("calendar.weekdays"))[t.In(berlin.Location).Weekday()]
}

// Month is the name and year of a month given as YYYY-MM, or else the text itself.
func (l *Locale) Month(text string) string {
	month, err := berlin.ParseMonth(text)
	if err != nil {
		return text
	}
	return fmt.Sprint(strings.Fields(l.T("calendar.months"))[month.Start().Month()-1], " ", month.Start().Year())
}

// Ago is an age in its largest whole unit.
func (l *Locale) Ago(age time.Duration) string {
	switch {
	case age < 2*time.Minute:
		return l.T("ago.now")
	case age < 2*time.Hour:
		return l.T("ago.minutes", l.Int(int64(age/time.Minute)))
	case age < 48*time.Hour:
		return l.T("ago.hours", l.Int(int64(age/time.Hour)))
	}
	return l.T("ago.days", l.Int(int64(age/(24*time.Hour))))
}
