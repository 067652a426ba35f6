package eventformat

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/decode"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// The getters return a zero value for an absent field.

func (r *fields) text(f field) string {
	v := &r.values[f]
	switch v.kind {
	case kindAbsent:
	case kindInteger:
		return strconv.FormatInt(v.integer, 10)
	case kindText, kindBinary:
		if len(v.bytes) <= MaxTextBytes {
			return tabular.Clean(tabular.ToUTF8(v.bytes))
		}
		r.unreadable(f, problemf(TooLarge, "field %s is longer than the limit of %d bytes", f, MaxTextBytes))
	default:
		r.invalid(f, "must be text")
	}
	return ""
}

func (r *fields) integer(f field, highest int64) int64 {
	v := &r.values[f]
	number, ok := v.integer, v.kind == kindAbsent || v.kind == kindInteger
	switch v.kind {
	case kindText:
		number, ok = parseInteger(v.bytes)
	case kindFloat:
		number, ok = int64(v.float), v.float == math.Trunc(v.float) && math.Abs(v.float) < 1<<53
	}
	if !ok || number < 0 || number > highest {
		r.invalid(f, fmt.Sprintf("must be a whole number from 0 to %d", highest))
		return 0
	}
	return number
}

// parseInteger takes 901.0, as data frames write it, but not 1.000, which may be a thousand.
func parseInteger(text []byte) (int64, bool) {
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	if len(whole) > 20 || len(fraction) == 3 || len(bytes.Trim(fraction, "0")) > 0 {
		return 0, false
	}
	number, err := strconv.ParseInt(string(whole), 10, 64)
	return number, err == nil
}

func (r *fields) uint32(f field) uint32 { return uint32(r.integer(f, math.MaxUint32)) }

func optional[T uint8 | uint16 | model.Cents](r *fields, f field, highest T) model.Optional[T] {
	return model.Optional[T]{Value: T(r.integer(f, int64(highest))), Set: r.has(f)}
}

func (r *fields) float(f field, limit float64) float64 {
	v := &r.values[f]
	number := math.NaN()
	switch v.kind {
	case kindAbsent:
		return 0
	case kindFloat:
		number = v.float
	case kindInteger:
		number = float64(v.integer)
	case kindText:
		if parsed, err := strconv.ParseFloat(strings.Replace(string(v.bytes), ",", ".", 1), 64); err == nil {
			number = parsed
		}
	}
	if math.IsNaN(number) || math.Abs(number) > limit {
		r.invalid(f, fmt.Sprintf("must be a number from -%[1]g to %[1]g", limit))
		return 0
	}
	return number
}

func (r *fields) boolean(f field) bool {
	if v := &r.values[f]; v.kind == kindAbsent || v.kind == kindBool {
		return v.integer != 0
	}
	text := strings.ToLower(r.text(f))
	switch text { // as terminals word their decision
	case "gültig", "gueltig", "valid":
		return true
	case "ungültig", "ungueltig", "invalid":
		return false
	}
	truth, known := tabular.ParseBool(text)
	if !known {
		r.invalid(f, "must be true or false")
	}
	return truth
}

func (r *fields) euros(f field) model.Optional[model.Cents] {
	if !r.has(f) {
		return model.Optional[model.Cents]{}
	}
	cents, ok := tabular.ParseCents(string(r.values[f].appendText(nil)))
	if !ok || r.values[f].kind == kindFaulty || cents < 0 || cents > int64(maxPrice) {
		r.invalid(f, "must be euros from 0 to a million, with at most two decimals")
	}
	return model.Some(model.Cents(cents))
}

// Card times start in 1990, and ClickHouse's DateTime ends in 2106.
var (
	earliest = berlin.Date(1990, time.January, 1, 0, 0, 0)
	latest   = berlin.Date(2099, time.December, 31, 23, 59, 59)
)

// instant reads a time in whole milliseconds. A date alone is its midnight, but as the end
// of validity its last second. That end may lie in any future, such as 9999-12-31.
func (r *fields) instant(f field) time.Time {
	t, _ := r.moment(f)
	return t
}

// moment is instant, and also tells whether the value is a date alone.
func (r *fields) moment(f field) (t time.Time, dateOnly bool) {
	if !r.has(f) {
		return time.Time{}, false
	}
	t, dateOnly, ok := r.values[f].moment()
	if f == fieldValidUntil && dateOnly {
		t = t.In(berlin.Location).AddDate(0, 0, 1).Add(-time.Second)
	}
	switch {
	case !ok:
		r.invalid(f, "must be a time such as 2026-11-03T14:30:00+01:00")
	case f == fieldValidUntil && t.After(latest):
		t = latest
	case t.Before(earliest) || t.After(latest):
		r.invalid(f, "must lie in the years 1990 to 2099")
	}
	return time.UnixMilli(t.UnixMilli()).UTC(), dateOnly
}

func (v *value) moment() (t time.Time, dateOnly, ok bool) {
	switch v.kind {
	case kindInstant:
		return time.UnixMilli(v.integer), false, true
	case kindInteger:
		return sinceEpoch(v.integer), false, true
	case kindFloat:
		return time.UnixMilli(int64(math.Round(v.float * 1000))), false, math.Abs(v.float) < 1e11
	case kindText:
		if len(v.bytes) > MaxTextBytes {
			break
		}
		if t, ok := parseEpoch(v.bytes); ok {
			return t, false, true
		}
		text := string(v.bytes)
		if len(text) == len(time.DateTime) && text[10] == 'T' { // spares the general reader's patterns
			if t, err := time.ParseInLocation("2006-01-02T15:04:05", text, berlin.Location); err == nil {
				return t, false, true
			}
		}
		t, dateOnly, err := tabular.ParseTime(text)
		return t, dateOnly, err == nil
	}
	return time.Time{}, false, false
}

// parseEpoch reads a Unix time. It has at least nine digits, unlike a date such as 20261103.
func parseEpoch(text []byte) (time.Time, bool) {
	whole, fraction, _ := bytes.Cut(text, []byte("."))
	if len(whole) < 9 || !isDigits(whole) || !isDigits(fraction) {
		return time.Time{}, false
	}
	count, err := strconv.ParseInt(string(whole), 10, 64)
	t := sinceEpoch(count)
	if count < 1e11 {
		millis, _ := strconv.Atoi((string(fraction) + "000")[:3]) // digits only
		t = t.Add(time.Duration(millis) * time.Millisecond)
	}
	return t, err == nil
}

func isDigits(text []byte) bool {
	return !bytes.ContainsFunc(text, func(c rune) bool { return c < '0' || c > '9' })
}

// sinceEpoch tells the unit from the size: only one puts the count between 1990 and 2099.
func sinceEpoch(count int64) time.Time {
	switch {
	case count < 1e11:
		return time.Unix(max(count, 0), 0)
	case count < 4e14:
		return time.UnixMilli(count)
	case count < 4e17:
		return time.UnixMicro(count)
	}
	return time.Unix(0, count)
}

func (r *fields) binary(f field) []byte {
	v := &r.values[f]
	data, ok := v.bytes, v.kind == kindAbsent || v.kind == kindBinary
	if v.kind == kindText {
		data, ok = decodeBinary(v.bytes)
	}
	if !ok {
		r.invalid(f, "must be base64 or hex")
	} else if len(data) > MaxBinaryBytes {
		r.fail(problemf(TooLarge, "field %s is larger than the limit of %d KiB", f, MaxBinaryBytes>>10))
	}
	return data
}

func decodeBinary(text []byte) ([]byte, bool) {
	if data, ok := decodeCompact(text); ok {
		return data, true
	}
	if data, ok := decodeCompact(bytes.Join(bytes.Fields(text), nil)); ok {
		return data, true
	}
	// A barcode with one character for each byte, as Avro's JSON encoding has it.
	return text, !bytes.Equal(decode.Canonical(text), text)
}

func decodeCompact(text []byte) ([]byte, bool) {
	buffer := make([]byte, base64.RawStdEncoding.DecodedLen(len(text)))
	digits := bytes.TrimPrefix(bytes.TrimPrefix(text, []byte("0x")), []byte(`\x`))
	if size, err := hex.Decode(buffer, digits); err == nil && size > 0 {
		return buffer[:size], true
	}
	if bytes.IndexByte(text, '\n') >= 0 { // base64 would skip it, and so misread wrapped hex
		return nil, false
	}
	for _, encoding := range []*base64.Encoding{base64.RawStdEncoding, base64.RawURLEncoding} {
		if size, err := encoding.Decode(buffer, bytes.TrimRight(text, "=")); err == nil && size > 0 {
			return buffer[:size], true
		}
	}
	return nil, false
}

func (r *fields) ticket() model.TicketID {
	if !r.has(fieldTicket) {
		return ""
	}
	ticket, err := model.ParseTicketID(r.text(fieldTicket))
	if err != nil {
		r.invalid(fieldTicket, "must be vdv:<KVP org>:<number> or uic:<RICS>:<id>")
	}
	return ticket
}

func (r *fields) product() model.ProductID {
	if !r.has(fieldProduct) {
		return model.ProductID{}
	}
	product, err := model.ParseProductID(r.text(fieldProduct))
	if err != nil {
		r.invalid(fieldProduct, "must be <PV org>:<number>, such as 70:9999")
	}
	return product
}

func (r *fields) sam() model.Optional[model.SAMAction] {
	action := model.SAMAction{SAM: r.uint32(fieldSAM), Sequence: r.uint32(fieldSAMSequence)}
	if !r.has(fieldSAM) || !r.has(fieldSAMSequence) {
		return model.Optional[model.SAMAction]{}
	}
	return model.Some(action)
}
