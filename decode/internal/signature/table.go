package signature

import (
	"crypto"
	"crypto/dsa" //nolint:staticcheck // UIC prescribes DSA
	"crypto/sha512"
	"math/big"
	"sync"

	"kontrollwerk/decode/internal/montgomery"
)

const (
	maxExponentBytes = 32
	digits           = 256 // values of one byte of an exponent
)

// table holds g and y of one DSA key raised to each value of each byte of an
// exponent, so that g^u1·y^u2 takes one multiplication a byte and no squaring.
type table struct {
	p       *montgomery.Modulus
	q       *big.Int
	order   *order
	product *montgomery.Product
	// powers is indexed by row, digit and limb. The rows are g's and then y's,
	// each from the most significant byte.
	powers []uint64
}

func tableBytes(key *dsa.PublicKey) int {
	return 2 * (key.Q.BitLen() / 8) * digits * ((key.P.BitLen() + 63) / 64) * 8
}

func newTable(key *dsa.PublicKey) (*table, error) {
	p, err := montgomery.NewModulus(key.P)
	if err != nil {
		return nil, err
	}
	order, err := newOrder(key.Q)
	if err != nil {
		return nil, err
	}
	size := key.Q.BitLen() / 8
	t := &table{p: p, q: key.Q, order: order, product: p.NewProduct(2 * size), powers: make([]uint64, tableBytes(key)/8)}
	t.fill(0, size, key.G)
	t.fill(size, size, key.Y)
	return t, nil
}

func (t *table) fill(firstRow, rows int, base *big.Int) {
	step := make([]uint64, t.p.Limbs())
	montgomery.SetBytes(step, base.Bytes())
	t.p.Scale(step, step)
	for row := firstRow + rows - 1; row >= firstRow; row-- {
		t.entry(row, 0)[0] = 1
		for digit := 1; digit < digits; digit++ {
			t.p.Mul(t.entry(row, byte(digit)), t.entry(row, byte(digit-1)), step)
		}
		t.p.Mul(step, step, t.entry(row, digits-1))
		t.p.Scale(step, step)
	}
}

func (t *table) entry(row int, digit byte) []uint64 {
	limbs := t.p.Limbs()
	return t.powers[(row*digits+int(digit))*limbs:][:limbs]
}

// numbers are reused between verifications, since math/big would allocate each.
type numbers struct{ r, v, quotient, remainder big.Int }

var numberPool = sync.Pool{New: func() any { return new(numbers) }}

// verify follows FIPS 186-4, 4.7.
func (t *table) verify(hash crypto.Hash, message []byte, signature Pair) bool {
	digest := appendDigest(make([]byte, 0, sha512.Size), hash, message)
	r, rOK := t.order.element(signature.R)
	s, sOK := t.order.element(signature.S)
	if len(digest) == 0 || !rOK || !sOK {
		return false
	}
	w, invertible := t.order.scaledInverse(s)
	if !invertible {
		return false
	}
	var z scalar
	montgomery.SetBytes(z[:], truncate(digest, t.q))
	size := t.q.BitLen() / 8
	exponents := make([]byte, 2*maxExponentBytes)[:2*size]
	t.order.multiply(exponents[:size], z, w)
	t.order.multiply(exponents[size:], r, w)

	v := make([]byte, 8*montgomery.MaxLimbs)[:8*t.p.Limbs()]
	t.power(v, exponents)
	n := numberPool.Get().(*numbers)
	defer numberPool.Put(n)
	n.quotient.QuoRem(n.v.SetBytes(v), t.q, &n.remainder)
	return n.remainder.Cmp(n.r.SetBytes(signature.R)) == 0
}

// power writes g^u1·y^u2 modulo p, given the bytes of u1 and then of u2.
func (t *table) power(result, exponents []byte) {
	factors := make([][]uint64, 2*maxExponentBytes)[:len(exponents)]
	for row, digit := range exponents {
		factors[row] = t.entry(row, digit)
	}
	product := make([]uint64, montgomery.MaxLimbs)[:t.p.Limbs()]
	t.product.Of(product, factors)
	montgomery.FillBytes(result, product)
}
