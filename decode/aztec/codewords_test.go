package aztec

import (
	"testing"

	"github.com/makiuchi-d/gozxing/aztec/decoder"
)

func TestCodeThatDeclaresItselfBinary(t *testing.T) {
	// P/S, FLG(3), the digits 899, and a binary shift of the one byte 9E.
	var bits []bool
	for _, bit := range "00000" + "00000" + "011" + "101010111011" + "11111" + "00001" + "10011110" {
		bits = append(bits, bit == '1')
	}
	text, err := decoder.NewDecoder().HighLevelDecode(withoutECI(bits))
	if got := toBytes(text); err != nil || string(got) != "\x9E" {
		t.Errorf("%X, %v", got, err)
	}
}
