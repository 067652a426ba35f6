package vdv_test

import (
	"testing"

	"kontrollwerk/decode/vdv"
	. "kontrollwerk/decode/vdv/internal/vdvtest"
	"kontrollwerk/internal/lab/testenv"
)

// rmvData is synthetic. Its name has a byte that is also a private tag.
const rmvData = "01 001388 000000 000FA0 00000000000000000000000000 03 00189C 0007 0000000000" +
	"4AF67267234D7573746572 2020202020202020202020202020 01 19850723 00000000"

func TestRMVsFixedLayout(t *testing.T) {
	got := vdv.ParseProductData(Hex(rmvData))
	Equal(t, got.RMV, &vdv.RMV{From: 5000, To: 4000})
	Equal(t, got.Basic, &vdv.Basic{PriceLevel: 3, PriceCents: 6300, VAT: 7})
	Equal(t, got.Passenger, &vdv.Passenger{Name: "Jörg#Muster", Sex: vdv.Male, Birth: 0x19850723})
	Equal(t, Must(got.Encode()), Hex(rmvData))

	random := NewRandom()
	for range 1000 {
		other := make([]byte, 68)
		for i := range other {
			other[i] = random.Uint8()
		}
		Equal(t, vdv.ParseProductData(other).RMV, nil)
	}
}

func FuzzProductData(f *testing.F) {
	f.Add(Hex(rmvData))
	f.Fuzz(func(t *testing.T, data []byte) {
		testenv.LimitAllocation(t)
		if got := vdv.ParseProductData(data); got.Opaque {
			Equal(t, Must(got.Encode()), data)
		}
	})
}
