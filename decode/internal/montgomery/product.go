package montgomery

import "math/big"

// Product multiplies a fixed number of factors modulo n. It is safe for concurrent use.
type Product struct {
	m     *Modulus
	lanes *laneModulus // nil where the processor cannot multiply in lanes
	// correction makes up for the division that comes with each multiplication.
	correction []uint64
}

// HasLanes reports whether the processor multiplies eight pairs of factors at once.
func HasLanes() bool { return haveLanes }

// NewProduct prepares for count factors, at least one.
func (m *Modulus) NewProduct(count int) *Product { return m.newProduct(count, haveLanes) }

func (m *Modulus) newProduct(count int, inLanes bool) *Product {
	p := &Product{m: m, correction: make([]uint64, m.Limbs())}
	lostBits := 64 * m.Limbs()
	if inLanes && count%laneCount == 0 && laneLimbs(m) <= maxLaneLimbs {
		p.lanes = newLaneModulus(m)
		lostBits = laneBits * laneLimbs(m)
	}
	n := make([]byte, m.size)
	FillBytes(n, m.n)
	exponent := big.NewInt(int64(lostBits*(count-1) + 64*m.Limbs()))
	SetBytes(p.correction, new(big.Int).Exp(big.NewInt(2), exponent, new(big.Int).SetBytes(n)).Bytes())
	return p
}

// Of sets z to the product of factors that are below n. None of them may be z.
func (p *Product) Of(z []uint64, factors [][]uint64) {
	for _, factor := range factors {
		prefetch(factor) // they tend to lie scattered over a large table
	}
	if p.lanes != nil {
		p.m.reduceOnce(z, p.lanes.product(z, factors))
	} else {
		copy(z, factors[0])
		for _, factor := range factors[1:] {
			p.m.Mul(z, z, factor)
		}
	}
	p.m.Mul(z, z, p.correction)
}
