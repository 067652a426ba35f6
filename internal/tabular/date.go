package tabular

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
)

var (
	noDate        = &problem{text: "is not a date: write it as 2026-11-03 or 03.11.2026, with or without a time such as 14:30"}
	noMonth       = &problem{text: "is not a month: write it as 2026-11"}
	ambiguousDate = &problem{text: "could have the day or the month first: set --date-order dmy or --date-order mdy", ambiguous: true}
)

// Time reads an instant in ISO, German or English spelling, or as a spreadsheet's
// serial number. Without an offset it is Europe/Berlin; a date alone is its midnight.
func (r *Row) Time(name string) time.Time {
	t, _ := r.Moment(name)
	return t
}

// Moment is Time, and also tells whether the cell is a date without a time of day.
func (r *Row) Moment(name string) (t time.Time, dateOnly bool) {
	t, dateOnly, p := r.dates(name).parse(r.Need(name))
	r.failWith(name, p)
	return t, dateOnly
}

// Date is the midnight in Europe/Berlin that starts the cell's day.
func (r *Row) Date(name string) time.Time {
	if t := r.Time(name); !t.IsZero() {
		return berlin.StartOfDay(t)
	}
	return time.Time{}
}

// Month reads 2026-11, 11/2026, 11.2026, 202611, Nov 26, November 2026, or the
// first day of the month, which is what a spreadsheet makes of these.
func (r *Row) Month(name string) berlin.Month {
	month, p := r.dates(name).parseMonth(r.Need(name))
	r.failWith(name, p)
	return month
}

func (r *Row) dates(name string) dateStyle {
	return dateStyle{order: r.style(name).order, date1904: r.reader.table.date1904}
}

// ParseTime is Row.Moment for a value that comes from no table, such as a flag's.
func ParseTime(text string) (t time.Time, dateOnly bool, err error) {
	t, dateOnly, p := dateStyle{}.parse(Clean(text))
	if p != nil {
		return time.Time{}, false, fmt.Errorf("%q %s", text, noDate.text)
	}
	return t, dateOnly, nil
}

type dateStyle struct {
	order    string
	date1904 bool
}

var (
	clockPart   = regexp.MustCompile(`(?i)^(.+?)(?:T|,? +|_)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(am|pm|uhr)? ?(z|utc|gmt|me[s]?z|ce[s]?t|[-+]\d\d(?::?\d\d)?)?$`)
	weekdayPart = regexp.MustCompile(`^\pL{2,10}\.?, `)
	serialDate  = regexp.MustCompile(`^(\d{5}|29\d{5})(?:[.,](\d+))?$`)
	compactDate = regexp.MustCompile(`^(\d{4})(\d\d)(\d\d)(?:[.,]0)?$`)
	dateFields  = regexp.MustCompile(`^(\d{1,4}|\pL+)([-./ ]) ?(\d{1,2}|\pL+)[-./, ] ?(\d{1,4})$`)
	monthFields = regexp.MustCompile(`^(\d{1,4}|\pL+)[-./ ] ?(\d{1,4})$|^(\d{4})(\d\d)$`)
)

func (s dateStyle) parse(text string) (t time.Time, dateOnly bool, p *problem) {
	if len(text) >= len("2006-01-02T15:04:05") && text[10] == 'T' {
		if t, err := time.Parse(time.RFC3339, text); err == nil {
			return t, false, nil
		}
	}
	const longestDate = 64
	if len(text) > longestDate {
		return time.Time{}, false, noDate
	}
	text = plainDigits(text)
	if parts := serialDate.FindStringSubmatch(text); parts != nil {
		return s.fromSerial(parts[1], parts[2])
	}
	parts := clockPart.FindStringSubmatch(withClock(text))
	if parts == nil {
		day, p := s.parseDay(weekdayPart.ReplaceAllString(text, ""))
		return day, p == nil, p
	}
	// A day that was joined to a time of day may be a serial number, or have a midnight of its own.
	day, _, p := s.parse(parts[1])
	if day = day.In(berlin.Location); p == nil && !day.Equal(berlin.StartOfDay(day)) {
		p = noDate
	}
	if p != nil {
		return time.Time{}, false, p
	}
	t, p = atClock(day, parts[2:])
	return t, false, p
}

var fractionOfDay = regexp.MustCompile(` (0|0[.,]\d+|\d(?:[.,]\d+)?[eE]-0?\d)$`)

// withClock respells a spreadsheet's time of day, which is a fraction, after a day.
func withClock(text string) string {
	parts := fractionOfDay.FindStringSubmatch(text)
	if parts == nil {
		return text
	}
	fraction, _ := strconv.ParseFloat(strings.Replace(parts[1], ",", ".", 1), 64) // the pattern is a number's
	return strings.TrimSuffix(text, parts[1]) + time.UnixMilli(millisOfDay(fraction, len(parts[1])-len("0."))).UTC().Format("15:04:05.000")
}

// millisOfDay rounds to seconds if the fraction has too few digits for milliseconds.
func millisOfDay(fraction float64, digits int) int64 {
	if digits < 10 {
		return int64(math.Round(fraction*86400)) * 1000
	}
	return int64(math.Round(fraction * 86400e3))
}

// fromSerial reads a spreadsheet's days since 1900 or 1904, a wall-clock time.
func (s dateStyle) fromSerial(whole, fraction string) (time.Time, bool, *problem) {
	const year1954, daysFrom1900To1904 = 20000, 1462
	days := atoi(whole)
	if days < year1954 {
		return time.Time{}, false, noDate
	}
	if s.date1904 {
		days += daysFrom1900To1904
	}
	part, _ := strconv.ParseFloat("0."+fraction+"0", 64) // digits only
	millis := int(millisOfDay(part, len(fraction)))
	wall := time.Date(1899, time.December, 30+days, 0, 0, millis/1000, millis%1000*1e6, berlin.Location)
	return wall, strings.Trim(fraction, "0") == "", nil
}

func (s dateStyle) parseDay(text string) (time.Time, *problem) {
	if parts := compactDate.FindStringSubmatch(text); parts != nil {
		return calendarDay(parts[1], parts[2], parts[3])
	}
	parts := dateFields.FindStringSubmatch(strings.Replace(text, "., ", " ", 1))
	if parts == nil {
		return time.Time{}, noDate
	}
	first, separator, second, last := parts[1], parts[2], parts[3], parts[4]
	switch {
	case !isDigits(first):
		return calendarDay(last, first, second)
	case len(first) == 4:
		return calendarDay(first, second, last)
	case separator == "." || !isDigits(second):
		return calendarDay(last, second, first)
	case separator == "-" && len(last) != 4: // 26-11-03 could also start with the year
		return time.Time{}, noDate
	}
	order := s.order
	if order == "" {
		order = impliedOrder(atoi(first), atoi(second))
	}
	if order == "mdy" {
		return calendarDay(last, first, second)
	}
	if order == "" && atoi(first) != atoi(second) && atoi(first) <= 12 {
		return time.Time{}, ambiguousDate
	}
	return calendarDay(last, second, first)
}

func impliedOrder(first, second int) string {
	switch {
	case first > 12 && second <= 12:
		return "dmy"
	case second > 12 && first <= 12:
		return "mdy"
	}
	return ""
}

var slashedDate = regexp.MustCompile(`^(\d{1,2})[-/](\d{1,2})[-/]\d\d`)

// dateOrderOf is the user's choice, or the one order that the column's clear values have.
func dateOrderOf(values []string, chosen string) string {
	if chosen != "" {
		return chosen
	}
	order := ""
	for _, value := range values {
		parts := slashedDate.FindStringSubmatch(value)
		if parts == nil {
			continue
		}
		if implied := impliedOrder(atoi(parts[1]), atoi(parts[2])); order == "" {
			order = implied
		} else if implied != "" && implied != order {
			return ""
		}
	}
	return order
}

func calendarDay(yearText, monthText, dayText string) (time.Time, *problem) {
	year, month, day := atoi(yearText), monthNumber(monthText), atoi(dayText)
	switch {
	case len(yearText) == 2 && year < 70:
		year += 2000
	case len(yearText) == 2:
		year += 1900
	}
	t := berlin.Date(year, month, day, 0, 0, 0)
	if year < 1900 || t.Month() != month || t.Day() != day {
		return time.Time{}, noDate
	}
	return t, nil
}

var monthNames = [12]string{
	"january januar jänner", "february februar", "march märz maerz mrz", "april", "may mai", "june juni",
	"july juli", "august", "september", "october oktober", "november", "december dezember",
}

// monthNumber reads a number, or three or more letters of a name; 0 if it is neither.
func monthNumber(text string) time.Month {
	if isDigits(text) {
		return time.Month(atoi(text))
	}
	for i, names := range monthNames {
		if len(text) >= 3 && strings.Contains(" "+names, " "+strings.ToLower(text)) {
			return time.Month(i + 1)
		}
	}
	return 0
}

// atClock sets the time of day from clockPart's groups after the date.
func atClock(day time.Time, parts []string) (time.Time, *problem) {
	hour, minute, second := atoi(parts[0]), atoi(parts[1]), atoi(parts[2])
	nanos := atoi((parts[3] + "000000000")[:9])
	if half := strings.ToLower(parts[4]); half == "am" || half == "pm" {
		if hour > 12 {
			return time.Time{}, noDate
		}
		if hour %= 12; half == "pm" {
			hour += 12
		}
	}
	zone := zoneOf(strings.ToLower(parts[5]))
	if zone == nil || minute > 59 || second > 59 || hour > 24 || hour == 24 && minute+second+nanos > 0 {
		return time.Time{}, noDate
	}
	return time.Date(day.Year(), day.Month(), day.Day(), hour, minute, second, nanos, zone), nil
}

func zoneOf(text string) *time.Location {
	switch text {
	case "":
		return berlin.Location
	case "z", "utc", "gmt":
		return time.UTC
	case "mez", "cet":
		text = "+01"
	case "mesz", "cest":
		text = "+02"
	}
	hours, minutes := atoi(text[1:3]), atoi(strings.TrimPrefix(text[3:], ":"))
	if hours > 18 || minutes > 59 {
		return nil
	}
	if text[0] == '-' {
		hours, minutes = -hours, -minutes
	}
	return time.FixedZone("", hours*3600+minutes*60)
}

func (s dateStyle) parseMonth(text string) (berlin.Month, *problem) {
	var start time.Time
	parts := monthFields.FindStringSubmatch(plainDigits(text))
	switch {
	case parts == nil:
		var p *problem
		if start, _, p = s.parse(text); p == ambiguousDate {
			start = s.onlyFirstOfMonth(text)
		}
	case parts[3] != "":
		start, _ = calendarDay(parts[3], parts[4], "1")
	case isDigits(parts[1]) && len(parts[1]) == 4:
		if parts[0][4] != '.' || len(parts[2]) == 2 { // 2026.1 may have been 2026.10
			start, _ = calendarDay(parts[1], parts[2], "1")
		}
	case !isDigits(parts[1]) || len(parts[2]) == 4:
		start, _ = calendarDay(parts[2], parts[1], "1")
	}
	if start.IsZero() || start.In(berlin.Location).Day() != 1 {
		return 0, noMonth
	}
	return berlin.MonthOf(start), nil
}

// onlyFirstOfMonth reads 01/11/2026 in the one order that makes it the first of a month.
func (s dateStyle) onlyFirstOfMonth(text string) time.Time {
	for _, s.order = range []string{"dmy", "mdy"} {
		if t, _, p := s.parse(text); p == nil && t.Day() == 1 {
			return t
		}
	}
	return time.Time{}
}

// atoi reads digits that a pattern has matched; none are 0.
func atoi(digits string) int {
	value, _ := strconv.Atoi(digits)
	return value
}
