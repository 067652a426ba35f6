package uic

import (
	"slices"
	"testing"
)

func TestWhatIsLeftOfAChecksumMustFit(t *testing.T) {
	whole := deflate([]byte("the content of a ticket"))
	for cut := range 4 {
		short := slices.Clone(whole[:len(whole)-cut])
		if _, err := new(Barcode).inflate(short); err != nil {
			t.Errorf("%d bytes short: %v", cut, err)
		}
		short[len(short)-1] ^= 1
		if _, err := new(Barcode).inflate(short); err == nil {
			t.Errorf("%d bytes short: a wrong checksum passes", cut)
		}
	}
}
