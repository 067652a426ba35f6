package uic

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/internal/platform/berlin"
)

// Printed is what can be read from a layout. It is text meant for the eye, so it is weaker
// evidence than an FCB. What is not found is zero.
type Printed struct {
	// LastName is the whole name unless the layout splits it.
	FirstName  string              `json:"first_name,omitempty"`
	LastName   string              `json:"last_name,omitempty"`
	Product    string              `json:"product,omitempty"`
	Validity   Validity            `json:"validity,omitzero"`
	Class      fcb.TravelClassType `json:"class,omitempty"`
	PriceCents asn.Optional[int64] `json:"price_cents,omitzero"`
	Currency   string              `json:"currency,omitempty"`
}

// Read looks for the ticket's facts where PLAI and RCT2 put them. Other standards give nothing.
func (l *Layout) Read() Printed {
	switch {
	case l.Standard == LayoutPlain:
		return l.readPlain()
	case l.Standard != LayoutRCT2 && l.Standard != "RTC2": // a slip that occurs
		return Printed{}
	case l.labelled("Gültigkeit") != "": // DB has sent plain layouts under the name RCT2
		return l.readPlain()
	}
	return l.readRCT2()
}

// zone is a range of columns in one line. The zones below are wide enough for issuers
// who count columns from 0 and those who count from 1.
type zone struct{ line, from, to int }

const lastColumn = 99

var (
	zoneTitle     = zone{0, 11, 37}
	zoneProduct   = zone{1, 11, 37}
	zoneName      = zone{0, 51, lastColumn}
	zoneValidity  = zone{3, 0, 37}
	zoneFromDay   = zone{6, 0, 5}
	zoneFromTime  = zone{6, 6, 11}
	zoneUntilDay  = zone{6, 51, 56}
	zoneUntilTime = zone{6, 57, 63}
	zoneClass     = zone{6, 65, lastColumn}
	zonePrice     = zone{13, 51, lastColumn}
)

// fieldsIn are the fields with text that start in z, from left to right.
func (l *Layout) fieldsIn(z zone) (found []LayoutField) {
	for _, f := range l.Fields {
		if f.Line == z.line && f.Column >= z.from && f.Column <= z.to && !isPadding(f.Text) {
			found = append(found, f)
		}
	}
	slices.SortStableFunc(found, func(a, b LayoutField) int { return a.Column - b.Column })
	return found
}

func (l *Layout) textIn(z zone) string {
	var words []string
	for _, f := range l.fieldsIn(z) {
		words = append(words, strings.Fields(trimPadding(f.Text))...)
	}
	return strings.Join(words, " ")
}

// labelled is the text that follows a label in its line, such as "Name:".
func (l *Layout) labelled(label string) string {
	for _, f := range l.Fields {
		if name, _, _ := strings.Cut(trimPadding(f.Text), ":"); strings.EqualFold(name, label) {
			line := l.textIn(zone{f.Line, f.Column, lastColumn})
			return strings.TrimLeft(strings.TrimPrefix(line, name), ": ")
		}
	}
	return ""
}

func (l *Layout) readPlain() Printed {
	p := Printed{
		LastName: l.labelled("Name"),
		Validity: printedValidity(l.labelled("Gültigkeit")),
		Class:    classByDigit(l.labelled("Klasse")),
	}
	if p.Validity.From.IsZero() {
		p.Validity = l.validitySentence()
	}
	if p.Validity.From.IsZero() {
		l.readUnlabelled(&p)
	}
	p.PriceCents, p.Currency = printedPrice(l.labelled("Preis"))
	// The first line is a title such as "Fahrkarte", and the product is the next without a label.
	for _, line := range []int{1, 2, 0} {
		if text := l.textIn(zone{line, 0, lastColumn}); p.Product == "" && !strings.Contains(text, ":") && !datePattern.MatchString(text) {
			p.Product = text
		}
	}
	return p
}

// readUnlabelled reads DB's plain layout without labels: "Von" and "Bis" in lines 2 and 3, and
// the name, with any birth date after a comma, in line 8.
func (l *Layout) readUnlabelled(p *Printed) {
	text := l.textIn(zone{2, 0, lastColumn}) + " " + l.textIn(zone{3, 0, lastColumn})
	if strings.HasPrefix(text, "Von ") && strings.Contains(text, " Bis ") {
		name, _, _ := strings.Cut(l.textIn(zone{8, 0, lastColumn}), ",")
		p.Validity, p.LastName = printedValidity(text), cmp.Or(p.LastName, name)
	}
}

func (l *Layout) readRCT2() Printed {
	p := Printed{
		Product:  cmp.Or(l.textIn(zoneProduct), l.textIn(zoneTitle)),
		Validity: l.rct2Validity(),
		Class:    classByDigit(l.textIn(zoneClass)),
	}
	p.PriceCents, p.Currency = printedPrice(l.textIn(zonePrice))
	switch names := l.fieldsIn(zoneName); {
	case len(names) == 2:
		p.LastName, p.FirstName = trimPadding(names[0].Text), trimPadding(names[1].Text)
	case len(names) == 1 && names[0].Height <= 1: // a taller box there is a notice
		p.LastName = trimPadding(names[0].Text)
	}
	return p
}

var (
	datePattern     = regexp.MustCompile(`\b(\d\d?)[./](\d\d?)[./](\d{4})\b(?:,? +(\d\d?):(\d\d)\b)?`)
	pairPattern     = regexp.MustCompile(`^(\d\d?)[.:/](\d\d?)\.?$`)
	yearPattern     = regexp.MustCompile(`^(?:\pL+: ?)?(\d{4})$`)
	sentencePattern = regexp.MustCompile(`(?i)^\s*(gültig|valid|geldig|von\b)`)
	pricePattern    = regexp.MustCompile(`(?:^|[^\d.,'])(\d{1,3}(?:[.,']\d{3}){1,3}|\d{1,9})[.,](\d\d)(?:$|[^\d.,])`)
	currencyPattern = regexp.MustCompile(`€|\bEURO\b|\b[A-Z]{3}\b`)
)

// numbers converts what a pattern captured. A group that took no part gives 0.
func numbers(match []string) []int {
	values := make([]int, len(match)-1)
	for i := range values {
		values[i], _ = digits(match[i+1])
	}
	return values
}

// printedValidity reads one or two dates, each with or without a time. A lone date is one day,
// unless it has a time: then it is a start.
func printedValidity(text string) (v Validity) {
	dates := datePattern.FindAllStringSubmatch(text, 3)
	if len(dates) == 0 || len(dates) > 2 {
		return v
	}
	read := func(match []string) (time.Time, bool) {
		n := numbers(match)
		return wallClock(n[2], n[1], n[0], n[3], n[4]), match[4] != ""
	}
	v.From, v.HasFromTime = read(dates[0])
	if len(dates) == 1 && v.HasFromTime {
		return v
	}
	if v.Until, v.HasUntilTime = read(dates[len(dates)-1]); !v.HasUntilTime {
		v.Until = endOfDay(v.Until)
	}
	return v.orNone()
}

func (v Validity) orNone() Validity {
	if v.From.IsZero() || v.Until.Before(v.From) {
		return Validity{}
	}
	return v
}

// validitySentence finds a field like "Gültig vom 01.05.2023 bis 01.06.2023".
func (l *Layout) validitySentence() Validity {
	for _, f := range l.Fields {
		if sentencePattern.MatchString(f.Text) && len(datePattern.FindAllStringIndex(f.Text, 2)) == 2 {
			return printedValidity(f.Text)
		}
	}
	return Validity{}
}

// rct2Validity prefers the row of days and times, which alone has the 03:00 at which a
// Deutschlandticket ends. The row has no year, so that comes from elsewhere.
func (l *Layout) rct2Validity() Validity {
	heading := l.textIn(zoneValidity)
	stated := l.validitySentence()
	if stated.From.IsZero() {
		stated = printedValidity(heading)
	}
	if !stated.From.IsZero() {
		row := l.rct2Row(stated.From.Year(), stated.Until.Year())
		if endOfDay(row.From).Equal(endOfDay(stated.From)) && endOfDay(row.Until).Equal(endOfDay(stated.Until)) {
			return row
		}
		return stated
	}
	match := yearPattern.FindStringSubmatch(heading)
	if match == nil {
		return l.dutchRow()
	}
	year := numbers(match)[0]
	if row := l.rct2Row(year, year); !row.From.IsZero() {
		return row
	}
	return l.rct2Row(year, year+1)
}

// dutchRow reads the row as Dutch issuers write it: DDMMYYhhmm in one field at each end.
func (l *Layout) dutchRow() Validity {
	layouts := []string{"0201061504"}
	from, _ := parseTime(l.textIn(zoneFromDay), berlin.Location, layouts)
	until, _ := parseTime(l.textIn(zoneUntilDay), berlin.Location, layouts)
	return Validity{From: from, Until: until, HasFromTime: true, HasUntilTime: true}.orNone()
}

func (l *Layout) rct2Row(fromYear, untilYear int) (v Validity) {
	read := func(year int, dayZone, timeZone zone) (time.Time, bool) {
		day, clock := pairPattern.FindStringSubmatch(l.textIn(dayZone)), pairPattern.FindStringSubmatch(l.textIn(timeZone))
		if day == nil {
			return time.Time{}, false
		}
		date, hourAndMinute := numbers(day), []int{0, 0}
		if clock != nil {
			hourAndMinute = numbers(clock)
		}
		return wallClock(year, date[1], date[0], hourAndMinute[0], hourAndMinute[1]), clock != nil
	}
	v.From, v.HasFromTime = read(fromYear, zoneFromDay, zoneFromTime)
	if v.Until, v.HasUntilTime = read(untilYear, zoneUntilDay, zoneUntilTime); !v.HasUntilTime {
		v.Until = endOfDay(v.Until)
	}
	return v.orNone()
}

// printedPrice reads an amount with two decimals, such as "EUR 49,00" or "DKK *****10,00".
func printedPrice(text string) (cents asn.Optional[int64], currency string) {
	match := pricePattern.FindStringSubmatch(text)
	if match == nil {
		return cents, ""
	}
	amount, _ := strconv.ParseInt(groupSeparators.Replace(match[1])+match[2], 10, 64) // at most 14 digits
	if currency = currencyPattern.FindString(text); currency == "€" || currency == "EURO" {
		currency = "EUR"
	}
	return asn.Some(amount), currency
}

var groupSeparators = strings.NewReplacer(".", "", ",", "", "'", "")
