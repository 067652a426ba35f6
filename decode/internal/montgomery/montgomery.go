// Package montgomery multiplies modulo a fixed odd number without dividing. It
// takes variable time, so it is for public values only. Its plain twin is math/big.
package montgomery

import (
	"encoding/binary"
	"errors"
	"math/big"
	"math/bits"
)

// MaxLimbs is the size of the largest modulus, 4096 bits, in 64-bit words.
const MaxLimbs = 64

// Modulus is an odd number n, with R = 2^(64 Limbs). Numbers are slices of Limbs
// words, least significant first. It is safe for concurrent use.
type Modulus struct {
	n        []uint64
	rSquared []uint64
	inverse  uint64 // -1/n modulo 2^64
	size     int    // of n, in bytes
}

// NewModulus prepares n.
func NewModulus(n *big.Int) (*Modulus, error) {
	if n.Sign() <= 0 || n.Bit(0) == 0 || n.BitLen() < 2 || n.BitLen() > 64*MaxLimbs {
		return nil, errors.New("modulus must be odd, above 1 and at most 4096 bits long")
	}
	limbs := (n.BitLen() + 63) / 64
	m := &Modulus{n: make([]uint64, limbs), rSquared: make([]uint64, limbs), size: (n.BitLen() + 7) / 8}
	SetBytes(m.n, n.Bytes())
	rSquared := new(big.Int).Lsh(big.NewInt(1), uint(128*limbs))
	SetBytes(m.rSquared, rSquared.Mod(rSquared, n).Bytes())

	// Newton's iteration doubles the correct bits, of which n itself has three.
	inverse := m.n[0]
	for range 5 {
		inverse *= 2 - m.n[0]*inverse
	}
	m.inverse = -inverse
	return m, nil
}

// Limbs is the number of words in a number.
func (m *Modulus) Limbs() int { return len(m.n) }

// Mul sets z to x·y/R modulo n. At least one of x and y must be below n; z may be either.
func (m *Modulus) Mul(z, x, y []uint64) {
	limbs := len(m.n)
	z = z[:limbs]
	m.reduceOnce(z, multiply(z, x[:limbs], y[:limbs], m.n, m.inverse))
}

// reduceOnce brings a number below 2n, given as z and a carry, below n.
func (m *Modulus) reduceOnce(z []uint64, carry uint64) {
	if carry != 0 || !less(z, m.n) {
		var borrow uint64
		for i, word := range m.n {
			z[i], borrow = bits.Sub64(z[i], word, borrow)
		}
	}
}

// Scale sets z to x·R modulo n: the form in which Mul multiplies by x.
func (m *Modulus) Scale(z, x []uint64) { m.Mul(z, x, m.rSquared) }

// Exp is the RSA public operation: base^exponent modulo n, big-endian in as many
// bytes as n has. It fails unless base has that length too and is below n.
func (m *Modulus) Exp(base []byte, exponent uint32) ([]byte, bool) {
	if len(base) != m.size {
		return nil, false
	}
	var storage [3][MaxLimbs]uint64
	limbs := len(m.n)
	plain, scaled, power := storage[0][:limbs], storage[1][:limbs], storage[2][:limbs]
	if SetBytes(plain, base); !less(plain, m.n) {
		return nil, false
	}
	result := make([]byte, m.size)
	if exponent == 0 {
		result[m.size-1] = 1
		return result, true
	}
	m.Scale(scaled, plain)
	copy(power, scaled)
	for bit := bits.Len32(exponent) - 2; bit >= 0; bit-- {
		m.Mul(power, power, power)
		if exponent>>bit&1 == 1 {
			m.Mul(power, power, scaled)
		}
	}
	clear(plain)
	plain[0] = 1
	m.Mul(power, power, plain)
	FillBytes(result, power)
	return result, true
}

// SetBytes sets z to a big-endian number that fits into it.
func SetBytes(z []uint64, number []byte) {
	clear(z)
	i := 0
	for ; len(number) >= 8; i++ {
		z[i] = binary.BigEndian.Uint64(number[len(number)-8:])
		number = number[:len(number)-8]
	}
	for _, b := range number {
		z[i] = z[i]<<8 | uint64(b)
	}
}

// FillBytes writes the low len(number) bytes of x, big-endian.
func FillBytes(number []byte, x []uint64) {
	i := 0
	for ; len(number) >= 8; i++ {
		binary.BigEndian.PutUint64(number[len(number)-8:], x[i])
		number = number[:len(number)-8]
	}
	for j := range number {
		number[len(number)-1-j] = byte(x[i] >> (8 * j))
	}
}

func less(x, y []uint64) bool {
	for i := len(x) - 1; i >= 0; i-- {
		if x[i] != y[i] {
			return x[i] < y[i]
		}
	}
	return false
}
