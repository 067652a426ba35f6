package uic

import (
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"kontrollwerk/internal/platform/berlin"
)

type text interface{ string | []byte }

// digits reads a field of digits only.
func digits[T text](field T) (value int, ok bool) {
	for i := range len(field) {
		digit := field[i] - '0'
		if digit > 9 {
			return 0, false
		}
		value = value*10 + int(digit)
	}
	return value, len(field) > 0
}

func allDigits(field string) bool {
	for i := range len(field) {
		if field[i]-'0' > 9 {
			return false
		}
	}
	return true
}

// number also reads a field that is padded with spaces or NULs instead of zeros.
func number[T text](field T) (int, bool) { return digits(trimPadding(field)) }

func trimPadding[T text](field T) T {
	for len(field) > 0 && field[0] <= ' ' {
		field = field[1:]
	}
	for len(field) > 0 && field[len(field)-1] <= ' ' {
		field = field[:len(field)-1]
	}
	return field
}

func isPadding[T text](field T) bool { return len(trimPadding(field)) == 0 }

// asUTF8 takes text that is not the prescribed UTF-8 for Latin-1.
func asUTF8(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	decoded, _ := charmap.ISO8859_1.NewDecoder().String(s) // every byte is a character
	return decoded
}

// wallClock is a German wall-clock time, or zero if there is no such day or time. 24:00 is allowed.
func wallClock(year, month, day, hour, minute int) time.Time {
	daysInMonth := time.Date(year, time.Month(month)+1, 0, 0, 0, 0, 0, time.UTC).Day()
	if year < 1 || month < 1 || month > 12 || day < 1 || day > daysInMonth || minute > 59 || hour*60+minute > 24*60 {
		return time.Time{}
	}
	return berlin.Date(year, time.Month(month), day, hour, minute, 0)
}

// endOfDay is the last second of t's German calendar day, or zero if t is.
func endOfDay(t time.Time) time.Time {
	if t.IsZero() {
		return t
	}
	year, month, day := t.In(berlin.Location).Date()
	return berlin.Date(year, month, day, 23, 59, 59)
}

// compactTime reads DDMMYYYY or DDMMYYYYhhmm, and gives zero if it is neither.
func compactTime(field []byte) time.Time {
	date, dateOK := digits(field[:min(8, len(field))])
	clock, clockOK := digits(field[min(8, len(field)):])
	if !dateOK || !clockOK && len(field) != 8 {
		return time.Time{}
	}
	year := date % 10000
	if year < 100 { // one issuer writes 0018 for 2018
		year += 2000
	}
	return wallClock(year, date/10000%100, date/1000000, clock/100, clock%100)
}

// fieldWriter writes fixed-width fields and remembers the first that does not fit.
type fieldWriter struct {
	data []byte
	err  error
}

func (w *fieldWriter) check(fits bool, name string) {
	if !fits && w.err == nil {
		w.err = fmt.Errorf("%s does not fit its field", name)
	}
}

func (w *fieldWriter) digits(name string, value, width int) {
	before := len(w.data)
	w.data = fmt.Appendf(w.data, "%0*d", width, value)
	w.check(value >= 0 && len(w.data)-before == width, name)
}

// padded fills the field up with NULs.
func (w *fieldWriter) padded(name, value string, width int) {
	w.check(len(value) <= width, name)
	w.data = append(w.data, value+strings.Repeat("\x00", max(0, width-len(value)))...)
}

// counted writes four digits of length, then the value.
func (w *fieldWriter) counted(name, value string) {
	w.digits(name, len(value), 4)
	w.data = append(w.data, value...)
}

func (w *fieldWriter) time(name string, t time.Time, layout string) {
	w.padded(name, t.In(berlin.Location).Format(layout), len(layout))
}

func (w *fieldWriter) record(id string, version int) (Record, error) {
	if w.err != nil {
		return Record{}, fmt.Errorf("record %s: %w", id, w.err)
	}
	return Record{ID: id, Version: version, Data: w.data}, nil
}
