package signature

import (
	"crypto"
	"crypto/dsa" //nolint:staticcheck // UIC prescribes DSA
	"crypto/sha512"
	"math/big"
	"sync"

	"kontrollwerk/decode/internal/montgomery"
)

// maxRows is the size of the largest table: two exponents of 32 digits.
const maxRows = 64

// table holds g and y of one DSA key raised to each value of each digit of an
// exponent, so that g^u1·y^u2 takes one multiplication a digit and no squaring.
type table struct {
	shape
	p       *montgomery.Modulus
	q       *big.Int
	order   *order
	product *montgomery.Product
	// powers is indexed by row, digit and limb. The rows are g's and then y's,
	// each from the least significant digit.
	powers []uint64
}

// shape is how a key's exponents are cut into digits.
type shape struct{ digitBits, digits, limbs int }

// wideDigits saves DSA-1024 a fifth of its multiplications, with a table of 4 MiB
// in place of 1.25. In lanes, multiplying costs less than the cache misses would.
var wideDigits = !montgomery.HasLanes()

func shapeOf(key *dsa.PublicKey) shape {
	s := shape{digitBits: 8, limbs: (key.P.BitLen() + 63) / 64}
	if wideDigits && key.Q.BitLen() == 160 {
		s.digitBits = 10
	}
	s.digits = key.Q.BitLen() / s.digitBits
	return s
}

func tableBytes(key *dsa.PublicKey) int {
	s := shapeOf(key)
	return 2 * s.digits * s.limbs * 8 << s.digitBits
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
	t := &table{shape: shapeOf(key), p: p, q: key.Q, order: order, powers: make([]uint64, tableBytes(key)/8)}
	t.product = p.NewProduct(2 * t.digits)
	t.fill(0, key.G)
	t.fill(t.digits, key.Y)
	return t, nil
}

func (t *table) fill(firstRow int, base *big.Int) {
	step, last := make([]uint64, t.limbs), 1<<t.digitBits-1
	montgomery.SetBytes(step, base.Bytes())
	for row := firstRow; row < firstRow+t.digits; row++ {
		t.p.Scale(step, step)
		t.entry(row, 0)[0] = 1
		for digit := range last {
			t.p.Mul(t.entry(row, digit+1), t.entry(row, digit), step)
		}
		t.p.Mul(step, step, t.entry(row, last))
	}
}

func (t *table) entry(row, digit int) []uint64 {
	return t.powers[(row<<t.digitBits+digit)*t.limbs:][:t.limbs]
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

	v := make([]byte, 8*montgomery.MaxLimbs)[:8*t.limbs]
	t.power(v, t.order.multiply(z, w), t.order.multiply(r, w))
	n := numberPool.Get().(*numbers)
	defer numberPool.Put(n)
	n.quotient.QuoRem(n.v.SetBytes(v), t.q, &n.remainder)
	return n.remainder.Cmp(n.r.SetBytes(signature.R)) == 0
}

// power writes g^u1·y^u2 modulo p.
func (t *table) power(result []byte, u1, u2 scalar) {
	factors := make([][]uint64, maxRows)[:2*t.digits]
	for i := range t.digits {
		factors[i] = t.entry(i, u1.digit(i, t.digitBits))
		factors[t.digits+i] = t.entry(t.digits+i, u2.digit(i, t.digitBits))
	}
	product := make([]uint64, montgomery.MaxLimbs)[:t.limbs]
	t.product.Of(product, factors)
	montgomery.FillBytes(result, product)
}
