package wire

import (
	"errors"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

// isOwnCode covers ASCII and the control codes 80 to 9F, which charmap would lose.
func isOwnCode(r rune) bool { return r < 0xA0 }

// Text decodes ISO 8859-15.
func Text(data []byte) string {
	var text strings.Builder
	text.Grow(len(data))
	for _, b := range data {
		if isOwnCode(rune(b)) {
			text.WriteRune(rune(b))
		} else {
			text.WriteRune(charmap.ISO8859_15.DecodeByte(b))
		}
	}
	return text.String()
}

// Text writes ISO 8859-15. Its error leaves out the text, which may be a name.
func (w *Writer) Text(text string) {
	for _, r := range text {
		b, ok := byte(r), true
		if !isOwnCode(r) {
			b, ok = charmap.ISO8859_15.EncodeRune(r)
		}
		if !ok {
			w.Fail(errors.New("text has a character outside ISO 8859-15"))
		}
		w.Uint8(b)
	}
}

// FromBCD reads the decimal digits of value's nibbles; ok is false if one is above 9.
func FromBCD(value uint32) (number int, ok bool) {
	for shift := 28; shift >= 0; shift -= 4 {
		digit := int(value >> shift & 0xF)
		if digit > 9 {
			return 0, false
		}
		number = number*10 + digit
	}
	return number, true
}

// ToBCD puts the last eight decimal digits of a number that is not negative into nibbles.
func ToBCD(number int) (value uint32) {
	for shift := 0; shift < 32; shift += 4 {
		value |= uint32(number%10) << shift
		number /= 10
	}
	return value
}
