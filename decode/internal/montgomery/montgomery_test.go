package montgomery

import (
	"bytes"
	"fmt"
	"math/big"
	"math/rand/v2"
	"testing"
)

// patterned draws numbers rich in words of all ones and all zeros, which stress carries.
func patterned(random *rand.Rand, bitLength int) *big.Int {
	words := make([]uint64, (bitLength+63)/64)
	style := random.IntN(4)
	for i := range words {
		choices := []uint64{random.Uint64(), ^uint64(0), 0}
		words[i] = choices[[]int{0, 1, random.IntN(2), random.IntN(3)}[style]]
	}
	number := toInt(words)
	return number.Rsh(number, uint(64*len(words)-bitLength))
}

func oddModulus(t testing.TB, random *rand.Rand, bitLength int) (*big.Int, *Modulus) {
	n := patterned(random, bitLength)
	n.SetBit(n, 0, 1).SetBit(n, bitLength-1, 1)
	modulus, err := NewModulus(n)
	if err != nil {
		t.Fatal(err)
	}
	return n, modulus
}

func toInt(words []uint64) *big.Int {
	number := make([]byte, 8*len(words))
	FillBytes(number, words)
	return new(big.Int).SetBytes(number)
}

func operands(random *rand.Rand, n *big.Int) []*big.Int {
	drawn := patterned(random, n.BitLen())
	return []*big.Int{new(big.Int), big.NewInt(1), new(big.Int).Sub(n, big.NewInt(1)), drawn.Mod(drawn, n)}
}

var bitLengths = []int{2, 64, 65, 160, 961, 1023, 1024, 1536, 1984, 2047, 2048, 3072, 4096}

func TestMulAgreesWithMathBig(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, bitLength := range bitLengths {
		for range 60 {
			n, modulus := oddModulus(t, random, bitLength)
			for _, x := range operands(random, n) {
				for _, y := range operands(random, n) {
					a, b := make([]uint64, modulus.Limbs()), make([]uint64, modulus.Limbs())
					SetBytes(a, x.Bytes())
					SetBytes(b, y.Bytes())
					want := new(big.Int).Mul(x, y)
					want.Mod(want, n)

					modulus.Scale(b, b)
					portable := make([]uint64, modulus.Limbs()+1)
					portable[len(a)] = multiplyPortable(portable, a, b, modulus.n, modulus.inverse)
					modulus.Mul(a, a, b)
					if got := toInt(portable); toInt(a).Cmp(want) != 0 || got.Mod(got, n).Cmp(want) != 0 {
						t.Fatalf("%x · %x mod %x: got %x, portable %x, want %x", x, y, n, toInt(a), got, want)
					}
				}
			}
		}
	}
}

func TestExpAgreesWithMathBig(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, bitLength := range bitLengths {
		for _, exponent := range []uint32{0, 1, 2, 3, 0x10001, 0x40000081, 0xFFFFFFFF, random.Uint32()} {
			n, modulus := oddModulus(t, random, bitLength)
			size := len(n.Bytes())
			for _, base := range operands(random, n) {
				want := new(big.Int).Exp(base, big.NewInt(int64(exponent)), n).FillBytes(make([]byte, size))
				if got, ok := modulus.Exp(base.FillBytes(make([]byte, size)), exponent); !ok || !bytes.Equal(got, want) {
					t.Fatalf("%x ^ %x mod %x = %x, want %x", base, exponent, n, got, want)
				}
			}
			for _, refused := range [][]byte{n.Bytes(), bytes.Repeat([]byte{0xFF}, size), make([]byte, size+1), nil} {
				if _, ok := modulus.Exp(refused, exponent); ok {
					t.Fatalf("base %x accepted for modulus %x", refused, n)
				}
			}
		}
	}
}

func TestProductAgreesWithMathBig(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for _, bitLength := range append([]int{512, 832, 1664}, bitLengths...) {
		for round := range 40 {
			n, modulus := oddModulus(t, random, bitLength)
			factors, want := make([][]uint64, []int{1, 7, 8, 40, 56, 64}[round%6]), big.NewInt(1)
			for i := range factors {
				factor := operands(random, n)[min(3, 1+random.IntN(8))]
				factors[i] = make([]uint64, modulus.Limbs())
				SetBytes(factors[i], factor.Bytes())
				want.Mod(want.Mul(want, factor), n)
			}
			for _, inLanes := range []bool{false, haveLanes} {
				got := make([]uint64, modulus.Limbs())
				if modulus.newProduct(len(factors), inLanes).Of(got, factors); toInt(got).Cmp(want) != 0 {
					t.Fatalf("%d factors modulo %x, lanes %v: got %x, want %x", len(factors), n, inLanes, toInt(got), want)
				}
			}
		}
	}
}

func TestUnfitModuliAreRefused(t *testing.T) {
	tooLong := new(big.Int).SetBit(big.NewInt(1), 4096, 1)
	for _, n := range []*big.Int{big.NewInt(-3), big.NewInt(0), big.NewInt(1), big.NewInt(10), tooLong} {
		if _, err := NewModulus(n); err == nil {
			t.Errorf("modulus of %d bits accepted", n.BitLen())
		}
	}
}

func BenchmarkMul(b *testing.B) {
	for _, bitLength := range []int{1024, 2048} {
		_, modulus := oddModulus(b, rand.New(rand.NewPCG(3, 3)), bitLength)
		x := append([]uint64(nil), modulus.rSquared...)
		b.Run(fmt.Sprint(bitLength), func(b *testing.B) {
			for b.Loop() {
				modulus.Mul(x, x, modulus.rSquared)
			}
		})
		b.Run(fmt.Sprint(bitLength, "/portable"), func(b *testing.B) {
			for b.Loop() {
				multiplyPortable(x, x, modulus.rSquared, modulus.n, modulus.inverse)
			}
		})
	}
}
