package montgomery

import "math/bits"

// multiplyPortable sets z and the returned carry to a number below 2n that is
// congruent to x·y/R. It sums one column of the product at a time, which keeps
// the running sum in three registers.
func multiplyPortable(z, x, y, n []uint64, inverse uint64) (carry uint64) {
	// Column k pairs word j of one factor with word k-j of the other. With that
	// other one reversed, a single index walks both.
	var ascending, descending [2 * MaxLimbs]uint64
	limbs := len(n)
	for j := range limbs {
		ascending[2*j] = x[j]
		descending[2*(limbs-1-j)], descending[2*(limbs-1-j)+1] = y[j], n[j]
	}
	var low, middle, high uint64
	for k := range limbs {
		low, middle, high = addProducts(low, middle, ascending[:2*k+2], descending[2*(limbs-1-k):2*limbs])
		quotient := low * inverse
		ascending[2*k+1] = quotient
		upper, lower := bits.Mul64(quotient, n[0])
		_, carry = bits.Add64(low, lower, 0)
		low, carry = bits.Add64(middle, upper, carry)
		middle = high + carry
	}
	for k := 1; k < limbs; k++ {
		z[k-1], low, middle = addProducts(low, middle, ascending[2*k:2*limbs], descending[:2*(limbs-k)])
	}
	z[limbs-1] = low
	return middle
}

// addProducts adds the dot product of a and b, of the same even length, to a
// number of two words.
func addProducts(low, middle uint64, a, b []uint64) (_, _, high uint64) {
	b = b[:len(a)]
	for i := 1; i < len(a); i += 2 {
		upper, lower := bits.Mul64(a[i-1], b[i-1])
		var carry uint64
		low, carry = bits.Add64(low, lower, 0)
		middle, carry = bits.Add64(middle, upper, carry)
		high, _ = bits.Add64(high, 0, carry)

		upper, lower = bits.Mul64(a[i], b[i])
		low, carry = bits.Add64(low, lower, 0)
		middle, carry = bits.Add64(middle, upper, carry)
		high, _ = bits.Add64(high, 0, carry)
	}
	return low, middle, high
}
