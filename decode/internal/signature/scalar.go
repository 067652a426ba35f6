package signature

import (
	"bytes"
	"math/big"
	"math/bits"

	"kontrollwerk/decode/internal/montgomery"
)

// scalar is a number of up to 256 bits, least significant word first.
type scalar [4]uint64

// order does arithmetic modulo a DSA key's q without allocating.
type order struct {
	q       scalar
	modulus *montgomery.Modulus
	// unshift[k] is R²/2^k, which turns 2^k/s into the scaled inverse of s.
	unshift []scalar
}

func newOrder(q *big.Int) (*order, error) {
	modulus, err := montgomery.NewModulus(q)
	if err != nil {
		return nil, err
	}
	o := &order{modulus: modulus, unshift: make([]scalar, 2*q.BitLen())}
	montgomery.SetBytes(o.q[:], q.Bytes())
	for k := range o.unshift {
		power := new(big.Int).Lsh(big.NewInt(1), uint(128*modulus.Limbs()-k))
		montgomery.SetBytes(o.unshift[k][:], power.Mod(power, q).Bytes())
	}
	return o, nil
}

// element reads a big-endian number that must lie between 0 and q, both excluded.
func (o *order) element(number []byte) (x scalar, ok bool) {
	if number = bytes.TrimLeft(number, "\x00"); len(number) == 0 || len(number) > 8*len(x) {
		return x, false
	}
	montgomery.SetBytes(x[:], number)
	return x, x.less(&o.q)
}

// multiply is x·y modulo q, given y in scaled form.
func (o *order) multiply(x, scaledY scalar) (product scalar) {
	o.modulus.Mul(product[:], x[:], scaledY[:])
	return product
}

// digit counts from the least significant one.
func (x *scalar) digit(index, width int) int {
	word, shift := index*width/64, index*width%64
	value := x[word] >> shift
	if shift+width > 64 {
		value |= x[word+1] << (64 - shift)
	}
	return int(value & (1<<width - 1))
}

func (x *scalar) less(y *scalar) bool {
	difference := *x
	return difference.subtract(y) == 1
}

func (x *scalar) subtract(y *scalar) (borrow uint64) {
	x[0], borrow = bits.Sub64(x[0], y[0], 0)
	x[1], borrow = bits.Sub64(x[1], y[1], borrow)
	x[2], borrow = bits.Sub64(x[2], y[2], borrow)
	x[3], borrow = bits.Sub64(x[3], y[3], borrow)
	return borrow
}

func (x *scalar) add(y *scalar) {
	var carry uint64
	x[0], carry = bits.Add64(x[0], y[0], 0)
	x[1], carry = bits.Add64(x[1], y[1], carry)
	x[2], carry = bits.Add64(x[2], y[2], carry)
	x[3], _ = bits.Add64(x[3], y[3], carry)
}

func (x *scalar) times(m uint64) (product scalar, top uint64) {
	for i, word := range x {
		high, low := bits.Mul64(word, m)
		low, carry := bits.Add64(low, top, 0)
		product[i], top = low, high+carry
	}
	return product, top
}
