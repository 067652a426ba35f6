package husst

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/xmlstream"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// element is short for a node of a record's tree.
type element = xmlstream.Element

// values reads a record's texts as typed values, and keeps the first fault.
type values struct{ fault error }

func (v *values) fail(format string, args ...any) {
	if v.fault == nil {
		v.fault = fmt.Errorf(format, args...)
	}
}

// text is a short text or a local number, which loses its leading zeros.
func (v *values) text(e *element, path ...string) string {
	text := e.Text(path...)
	if len(text) > MaxTextBytes {
		v.fail("%s is longer than the limit of %d bytes", path[len(path)-1], MaxTextBytes)
		return ""
	}
	return tabular.PlainNumber(tabular.Clean(text))
}

func (v *values) integer(e *element, name string) int64 {
	number, err := strconv.ParseInt(e.Text(name), 10, 64)
	if err != nil || number > math.MaxUint32 || number < math.MinInt32 {
		v.fail("%s is missing or no whole number", name)
		return 0
	}
	return number
}

// amount is a count that is -1 where it is not given.
func (v *values) amount(e *element, name string) int64 {
	if e.Text(name) == "" {
		return -1
	}
	return max(-1, v.integer(e, name))
}

func (v *values) flag(e *element, name string) bool {
	truth, err := strconv.ParseBool(cmp.Or(e.Text(name), "false"))
	if err != nil {
		v.fail("%s is neither true nor false", name)
	}
	return truth
}

// time reads an xs:dateTime. One without a zone is in Berlin.
func (v *values) time(e *element, name string) time.Time {
	text := e.Text(name)
	t, err := time.Parse(time.RFC3339Nano, text)
	if err != nil && len(text) <= MaxTextBytes {
		var dateOnly bool
		if t, dateOnly, err = tabular.ParseTime(text); dateOnly && name == "Zeitpunkt" {
			t = time.Time{}
		}
	}
	if name == "ZeitBis" && t.After(latest) {
		t = latest
	}
	if err != nil || t.Year() < 1990 || t.After(latest) {
		v.fail("%s is no time of the years 1990 to 2099, such as 2026-11-03T14:30:00+01:00", name)
		return time.Time{}
	}
	return t.Truncate(time.Millisecond).UTC()
}

var latest = time.Date(2099, time.December, 31, 0, 0, 0, 0, time.UTC)

func (v *values) cents(amount *element) model.Cents {
	if currency := amount.Text("Waehrung"); amount != nil && !strings.EqualFold(currency, "EUR") {
		v.fail("Waehrung is not EUR")
	}
	return model.Cents(v.integer(amount, "Betrag"))
}

// code is a value of one of the schema's lists, in lower case and without the prefix of 3.x.
func code(e *element, path ...string) string {
	return strings.TrimPrefix(strings.ToLower(e.Text(path...)), "husst.")
}

// reference is what ties the records of one transaction together, or empty.
func reference(e *element) string {
	if sam, sequence := samOf(e); sam != "" {
		return sam + "/" + sequence
	}
	text := e.Text("Referenz")
	return text[:min(len(text), MaxTextBytes)]
}

func samOf(e *element) (sam, sequence string) {
	ka := e.Find("KAReferenz")
	number, numberErr := strconv.ParseInt(cmp.Or(ka.Text("SamNummer"), ka.Text("SAM_ID_saNummer")), 10, 64)
	counter, counterErr := strconv.ParseInt(ka.Text("SamSequenznummer"), 10, 64)
	if numberErr != nil || counterErr != nil || number <= 0 {
		return "", ""
	}
	// 2.24 has the unsigned counter as a signed int.
	return strconv.FormatInt(number, 10), strconv.FormatUint(uint64(uint32(counter)), 10)
}
