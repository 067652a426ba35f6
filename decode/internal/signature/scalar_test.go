package signature

import (
	"math/big"
	"math/rand/v2"
	"testing"

	"kontrollwerk/decode/internal/montgomery"
)

func TestDivisionAgreesWithMathBig(t *testing.T) {
	random, one := rand.NewChaCha8([32]byte{}), big.NewInt(1)
	for round := range 30 {
		size := []int{20, 28, 32}[round%3]
		draw := func() *big.Int {
			number := make([]byte, size)
			_, _ = random.Read(number)
			return new(big.Int).SetBytes(number)
		}
		q := draw() // mostly not prime, so that some numbers have no inverse
		if round < 3 {
			q.Sub(q.Lsh(one, uint(8*size)), one)
		}
		q.SetBit(q, 0, 1).SetBit(q, 8*size-1, 1)
		order, err := newOrder(q)
		if err != nil {
			t.Fatal(err)
		}
		for bit := range uint(8*size - 1) {
			power := new(big.Int).Lsh(one, bit)
			// Near a small fraction of q, the leading words become equal after a few steps.
			fraction := new(big.Int).Mul(q, big.NewInt(int64(1+bit%7)))
			fraction.Div(fraction, big.NewInt(int64(9+bit%23))).Add(fraction, new(big.Int).Rsh(power, 3))
			for _, divisor := range []*big.Int{power, new(big.Int).Sub(q, power), fraction, new(big.Int).Mod(draw(), q)} {
				s, inRange := order.element(divisor.Bytes())
				inverse, invertible := order.scaledInverse(s)
				want := new(big.Int).ModInverse(divisor, q)
				if !inRange || invertible != (want != nil) {
					t.Fatalf("%x modulo %x: in range %v, invertible %v", divisor, q, inRange, invertible)
				}
				if !invertible {
					continue
				}
				dividend, got := draw(), make([]byte, size) // like a digest, it may exceed q
				x, _ := order.element(dividend.Bytes())
				quotient := order.multiply(x, inverse)
				montgomery.FillBytes(got, quotient[:])
				if want.Mod(want.Mul(want, dividend), q); want.Cmp(new(big.Int).SetBytes(got)) != 0 {
					t.Fatalf("%x / %x modulo %x = %x, want %x", dividend, divisor, q, got, want)
				}
			}
		}
	}
}
