package tabular

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/width"
)

var (
	noNumber        = &problem{text: "is not a number"}
	notWhole        = &problem{text: "is not a whole number"}
	tooLarge        = &problem{text: "is too large"}
	lostDigits      = &problem{text: "has lost digits in a spreadsheet: format the column as text and export it again"}
	fractionOfCent  = &problem{text: "is not a whole number of cents"}
	ambiguousNumber = &problem{text: "could have a decimal or a thousands mark: set --decimal comma or --decimal point", ambiguous: true}
)

// Int reads a whole number from low to high: 12000, 12.000, 12 000, 12000.0 or 1.2E+04.
func (r *Row) Int(name string, low, high int64) int64 {
	text := r.Need(name)
	value, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		value = r.scaled(name, text, r.wholeNumberMark(name), 0, notWhole)
	}
	if value < low || value > high {
		if high == math.MaxInt64 {
			r.Fail(name, fmt.Sprintf("is less than %d", low))
		}
		r.Fail(name, fmt.Sprintf("is not between %d and %d", low, high))
		return 0
	}
	return value
}

// wholeNumberMark falls back on the delimiter: spreadsheets write semicolons where
// the decimal mark is a comma, and nobody gives a whole number three decimals.
// The other reading (12.000 in a comma-separated file) stays ambiguous.
func (r *Row) wholeNumberMark(name string) byte {
	switch mark, text := r.style(name).decimal, r.Text(name); {
	case mark != 0:
		return mark
	case r.reader.table.delimiter == ';' && strings.Contains(text, "."):
		return ','
	case r.reader.table.delimiter == ',' && strings.Contains(text, ","):
		return '.'
	}
	return 0
}

// Cents reads an amount of euros, such as 1.234,50 € or EUR 58, exactly.
func (r *Row) Cents(name string) int64 {
	return r.scaled(name, withoutEuro(r.Need(name)), r.style(name).decimal, 2, fractionOfCent)
}

// ParseCents is Row.Cents for a value that comes from no table. It refuses one with two readings.
func ParseCents(text string) (cents int64, ok bool) {
	n, p := parseNumber(withoutEuro(Clean(text)), 0)
	if n.exponent += 2; p == nil {
		cents, p = n.whole(fractionOfCent)
	}
	return cents, p == nil
}

// Decimal reads a small number such as a coordinate, in which a lone comma or
// point is always the decimal mark.
func (r *Row) Decimal(name string) float64 {
	text := strings.TrimSpace(strings.TrimSuffix(r.Need(name), "°"))
	value, err := strconv.ParseFloat(strings.Replace(plainDigits(text), ",", ".", 1), 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) || strings.ContainsAny(text, "xX_") {
		r.failWith(name, noNumber)
		return 0
	}
	return value
}

var spreadsheetNumber = regexp.MustCompile(`^\d+[.,]0$|^\d([.,]\d+)?[eE]\+\d\d$`)

// Code reads an identifier that a spreadsheet may have taken for a number: 518.0
// is 518, and 1.23457E+17 is refused. All other text stays as it is.
func (r *Row) Code(name string) string {
	code, p := plainCode(r.Need(name))
	r.failWith(name, p)
	return code
}

func plainCode(text string) (string, *problem) {
	if !strings.ContainsAny(text, ".,+") || !spreadsheetNumber.MatchString(text) {
		return text, nil
	}
	n, p := parseNumber(text, 0)
	if p == nil && n.exponent > 0 {
		p = lostDigits
	}
	if p != nil {
		return "", p
	}
	whole, fraction := n.digits[:max(0, len(n.digits)+n.exponent)], n.digits[max(0, len(n.digits)+n.exponent):]
	if strings.Trim(fraction, "0") != "" {
		return text, nil
	}
	return whole, nil
}

// Digits reads a code of a fixed number of digits, and restores lost leading zeros.
func (r *Row) Digits(name string, width int) string {
	if text := strings.TrimPrefix(r.Need(name), "'"); len(text) == width && isDigits(text) {
		return text
	}
	return fmt.Sprintf("%0*d", width, r.Int(name, 0, int64(math.Pow10(width))-1))
}

var spelledPostcode = regexp.MustCompile(`^(?i:DE?[- ]*)?(\d(?: ?\d){3,4})(?:\.0)?$|^(\d{5}) \pL`)

// GermanPostcode reads 01067, 1067, D-01067, 01 067 or "01067 Dresden".
func GermanPostcode(text string) (code string, ok bool) {
	if len(text) == 5 && isDigits(text) {
		return text, true
	}
	parts := spelledPostcode.FindStringSubmatch(text)
	if parts == nil {
		return "", false
	}
	return fmt.Sprintf("%05s", strings.ReplaceAll(parts[1], " ", "")+parts[2]), true
}

// Postcode is GermanPostcode for a cell, which may also be spelled as a number.
func (r *Row) Postcode(name string) string {
	code, ok := GermanPostcode(r.Need(name))
	if !ok {
		code = r.Digits(name, 5)
	}
	if strings.HasPrefix(code, "00") {
		r.Fail(name, "is not a German postcode")
		return ""
	}
	return code
}

// scaled is the number times 10^decimals, which must be whole.
func (r *Row) scaled(name, text string, mark byte, decimals int, ifFraction *problem) int64 {
	n, p := parseNumber(text, mark)
	if p != nil {
		r.failWith(name, p)
		return 0
	}
	n.exponent += decimals
	value, p := n.whole(ifFraction)
	r.failWith(name, p)
	return value
}

// number is digits × 10^exponent.
type number struct {
	negative   bool
	digits     string
	exponent   int
	scientific bool
	mark       byte // the decimal mark that its spelling implies, or 0
}

// What a spreadsheet's floats hold exactly; 2.9 may be saved as 2.8999999999999999.
const floatDigits = 15

func (n number) whole(ifFraction *problem) (int64, *problem) {
	digits := strings.TrimLeft(n.digits, "0")
	if n.exponent < 0 && len(digits) > floatDigits && len(digits)+n.exponent < floatDigits {
		value, _ := strconv.ParseFloat(digits+"e"+strconv.Itoa(n.exponent), 64) // digits only, and small
		mantissa, power, _ := strings.Cut(strconv.FormatFloat(value, 'e', floatDigits-1, 64), "e")
		n.exponent, _ = strconv.Atoi(power)
		digits, n.exponent = strings.Replace(mantissa, ".", "", 1), n.exponent-(floatDigits-1)
	}
	// Excel shows numbers of twelve digits or more in this way, and saves what it shows.
	if n.scientific && n.exponent > 0 && len(digits)+n.exponent >= 12 {
		return 0, lostDigits
	}
	for ; n.exponent < 0 && digits != ""; n.exponent++ {
		var zero bool
		if digits, zero = strings.CutSuffix(digits, "0"); !zero {
			return 0, ifFraction
		}
	}
	if digits == "" {
		return 0, nil
	}
	value, err := strconv.ParseInt(digits+strings.Repeat("0", n.exponent), 10, 64)
	if err != nil {
		return 0, tooLarge
	}
	if n.negative {
		value = -value
	}
	return value, nil
}

var (
	numberParts = regexp.MustCompile(`^([-+]?) ?([0-9., ']{1,60})(?:[eE]([-+]?\d{1,2}))?$`)
	twoReadings = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	grouped     = regexp.MustCompile(`^[1-9]\d{0,2}((\.\d{3})+|(,\d{3})+|( \d{3})+|('\d{3})+)$`)
)

// parseNumber reads either convention. mark settles 1.234 and 1,234; 0 leaves them ambiguous.
func parseNumber(text string, mark byte) (number, *problem) {
	parts := numberParts.FindStringSubmatch(signFirst(plainDigits(strings.TrimPrefix(text, "'"))))
	if parts == nil {
		return number{}, noNumber
	}
	n := number{negative: parts[1] == "-", scientific: parts[3] != ""}
	n.exponent, _ = strconv.Atoi(parts[3]) // 0 if absent
	whole, fraction := parts[2], ""
	if last := strings.LastIndexAny(whole, ".,"); last >= 0 {
		n.mark = whole[last]
		if twoReadings.MatchString(whole) && !n.scientific {
			if n.mark = mark; mark == 0 {
				return number{}, ambiguousNumber
			}
		} else if strings.IndexByte(whole, n.mark) != last {
			n.mark = '.' + ',' - n.mark // one that occurs twice groups thousands
		}
		whole, fraction, _ = strings.Cut(whole, string(n.mark))
	}
	if grouped.MatchString(whole) {
		whole = strings.Join(strings.FieldsFunc(whole, func(r rune) bool { return r < '0' }), "")
	}
	n.digits, n.exponent = whole+fraction, n.exponent-len(fraction)
	if !isDigits(n.digits) {
		return number{}, noNumber
	}
	return n, nil
}

// decimalMarkOf is the user's choice, or the one mark that the column's clear values use.
func decimalMarkOf(values []string, chosen string) byte {
	if chosen != "" {
		return map[string]byte{"comma": ',', "point": '.'}[chosen]
	}
	var mark byte
	for _, value := range values {
		if n, p := parseNumber(withoutEuro(value), 0); p == nil && n.mark != 0 {
			if mark != 0 && mark != n.mark {
				return 0
			}
			mark = n.mark
		}
	}
	return mark
}

var euroSigns = strings.NewReplacer("€", "", "EURO", "", "Euro", "", "euro", "", "EUR", "", "eur", "", ",--", ",00", ",-", ",00", ",–", ",00")

func withoutEuro(text string) string {
	// 3€50 is not 350.
	if before, after, found := strings.Cut(text, "€"); found && strings.ContainsAny(before, decimalDigits) && strings.ContainsAny(after, decimalDigits) {
		return text
	}
	return strings.TrimSpace(euroSigns.Replace(text))
}

var accountingNegative = regexp.MustCompile(`^\( ?(\d[^()]*?) ?\)$|^(\d.*\d|\d) ?-$`)

// signFirst respells the negative numbers of accounting, (63,00) and 63,00-.
func signFirst(text string) string { return accountingNegative.ReplaceAllString(text, "-$1$2") }

var typographic = strings.NewReplacer("−", "-", "’", "'")

// plainDigits turns full-width digits and typographic signs into ASCII.
func plainDigits(text string) string {
	if strings.IndexFunc(text, func(r rune) bool { return r >= 0x80 }) < 0 {
		return text
	}
	return width.Narrow.String(typographic.Replace(text))
}

const decimalDigits = "0123456789"

// PlainNumber drops the leading zeros of a whole number, and leaves other text as it is.
func PlainNumber(text string) string {
	if number, err := strconv.ParseInt(text, 10, 64); err == nil {
		return strconv.FormatInt(number, 10)
	}
	return text
}

func isDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return text != ""
}
