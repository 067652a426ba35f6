package nrwefs

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"kontrollwerk/decode/vdv"
)

const (
	numberDigits = 18
	orgDigits    = 8
)

// Number is a card or SAM number of NRW-EFS: 18 digits and their Luhn check digit.
type Number string

// CheckDigit is the Luhn digit (mod 10) of a text of decimal digits.
func CheckDigit(digits string) (int, error) {
	if !isDigits(digits) {
		return 0, errors.New("a check digit needs decimal digits")
	}
	return luhn(digits), nil
}

func luhn(digits string) int {
	sum := 0
	for i := range len(digits) {
		digit := int(digits[len(digits)-1-i] - '0')
		if i%2 == 0 {
			digit *= 2
		}
		sum += digit/10 + digit%10
	}
	return (10 - sum%10) % 10
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func withCheckDigit(digits string) Number { return Number(digits + strconv.Itoa(luhn(digits))) }

// CardNumber puts the organisation into the first 8 digits and the card into the next 10.
func CardNumber(id vdv.CardID) Number {
	return withCheckDigit(fmt.Sprintf("%08d%010d", id.Org, id.Number))
}

// SAMNumber is the number of a SAM.
func SAMNumber(sam uint32) Number { return withCheckDigit(fmt.Sprintf("%018d", sam)) }

func (n Number) wellFormed() bool { return len(n) == numberDigits+1 && isDigits(string(n)) }

// Valid reports whether n has 19 digits of which the last is the check digit.
func (n Number) Valid() bool { return n.wellFormed() && n == withCheckDigit(string(n[:numberDigits])) }

// part reads some of the digits as a number of the given bits.
func (n Number) part(name string, from, to, bits int) (uint32, error) {
	if !n.wellFormed() {
		return 0, fmt.Errorf("%q is not a number of 19 digits", string(n))
	}
	value, err := strconv.ParseUint(string(n[from:to]), 10, bits)
	if err != nil {
		return 0, fmt.Errorf("%s %s does not fit into %d bytes", name, n[from:to], bits/8)
	}
	return uint32(value), nil
}

// Card converts n, dropping the check digit unchecked as the conversion rules do.
func (n Number) Card() (vdv.CardID, error) {
	org, err := n.part("organisation", 0, orgDigits, 16)
	if err != nil {
		return vdv.CardID{}, err
	}
	number, err := n.part("card", orgDigits, numberDigits, 32)
	return vdv.CardID{Number: number, Org: vdv.Org(org)}, err
}

// SAM converts n, dropping the check digit unchecked as the conversion rules do.
func (n Number) SAM() (uint32, error) { return n.part("SAM", 0, numberDigits, 24) }

// PrintStyle says how a card number is printed.
type PrintStyle struct {
	// LeadingZeros fills the organisation to 5 digits and the card to 10, as VRS does.
	LeadingZeros bool
	// NoCheckDigit leaves out the last group, as WT may.
	NoCheckDigit bool
}

// PrintCardNumber is the number on a card (Nutzermedien_ID), such as 901-1.234.567-3.
// The check digit is that of [CardNumber].
func PrintCardNumber(id vdv.CardID, style PrintStyle) string {
	orgWidth, numberWidth := 1, 1
	if style.LeadingZeros {
		orgWidth, numberWidth = 5, 10
	}
	text := dotted(uint32(id.Org), orgWidth) + "-" + dotted(id.Number, numberWidth)
	if style.NoCheckDigit {
		return text
	}
	return text + "-" + string(CardNumber(id)[numberDigits:])
}

func dotted(number uint32, width int) string {
	text := fmt.Sprintf("%0*d", width, number)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "." + text[i:]
	}
	return text
}

// ParseCardNumber reads a printed number in any style. Dots and spaces are optional, and a
// check digit must be right.
func ParseCardNumber(text string) (vdv.CardID, error) {
	groups := strings.Split(strings.Join(strings.Fields(strings.ReplaceAll(text, ".", "")), ""), "-")
	if len(groups) != 2 && len(groups) != 3 {
		return vdv.CardID{}, errors.New("card number: want organisation-card-check digit")
	}
	org, err := strconv.ParseUint(groups[0], 10, 16)
	if err != nil {
		return vdv.CardID{}, errors.New("card number: the organisation is not a number up to 65535")
	}
	number, err := strconv.ParseUint(groups[1], 10, 32)
	if err != nil {
		return vdv.CardID{}, errors.New("card number: the card is not a number up to 4294967295")
	}
	id := vdv.CardID{Number: uint32(number), Org: vdv.Org(org)}
	if len(groups) == 3 && groups[2] != string(CardNumber(id)[numberDigits:]) {
		return vdv.CardID{}, errors.New("card number: wrong check digit")
	}
	return id, nil
}
