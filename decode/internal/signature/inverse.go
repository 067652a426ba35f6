package signature

import "math/bits"

// scaledInverse is Kaliski's binary algorithm. Throughout, q = u·b + v·a, which
// bounds a and b, and s·b ≡ v·2^k.
func (o *order) scaledInverse(s scalar) (inverse scalar, ok bool) {
	u, v, a, b := o.q, s, scalar{}, scalar{1}
	k := halveToOdd(&v, &a)
	for u != v {
		if run := foresee(&u, &v); run.shift > 0 {
			u, v = shiftedDifference(&u, run.uu, &v, run.uv, run.shift), shiftedDifference(&v, run.vv, &u, run.vu, run.shift)
			a, b = weightedSum(&a, run.uu, &b, run.uv), weightedSum(&a, run.vu, &b, run.vv)
			k += int(run.shift)
		} else if v.less(&u) {
			u.subtract(&v)
			a.add(&b)
			k += halveToOdd(&u, &b)
		} else {
			v.subtract(&u)
			b.add(&a)
			k += halveToOdd(&v, &a)
		}
	}
	o.modulus.Mul(inverse[:], b[:], o.unshift[k][:])
	return inverse, v == scalar{1}
}

// halveToOdd halves x, which is not zero, and doubles y as often. It returns how often.
func halveToOdd(x, y *scalar) (total int) {
	for x[0]&1 == 0 {
		n := uint(bits.TrailingZeros64(x[0] | 1<<63))
		up, down := n&63, (64-n)&63
		x[0], x[1], x[2], x[3] = x[0]>>up|x[1]<<down, x[1]>>up|x[2]<<down, x[2]>>up|x[3]<<down, x[3]>>up
		y[0], y[1], y[2], y[3] = y[0]<<up, y[1]<<up|y[0]>>down, y[2]<<up|y[1]>>down, y[3]<<up|y[2]>>down
		total += int(n)
	}
	return total
}

// steps is a run of the algorithm's steps. It takes u to (uu·u − uv·v)/2^shift,
// and v to (vv·v − vu·u)/2^shift.
type steps struct {
	uu, uv, vu, vv uint64
	shift          uint
}

// foresee takes as many steps as the leading and the lowest word of u and v decide, which
// may be none. Masks stand in for branches, which would be mispredicted half of the time.
func foresee(u, v *scalar) steps {
	const (
		mostShift = 62
		// Each step adds less than 1 to the error of a leading word.
		doubt = 2 * (mostShift + 1)
	)
	largeTop, smallTop := leadingWords(u, v)
	largeLow, smallLow := u[0], v[0]
	var largeU, largeV, smallU, smallV, swapped uint64 = 1, 0, 0, 1, 0
	var shift uint
	for {
		mask := uint64(int64(largeTop-smallTop) >> 63)
		swapped ^= mask
		largeTop, smallTop = swap(mask, largeTop, smallTop)
		largeLow, smallLow = swap(mask, largeLow, smallLow)
		largeU, smallU = swap(mask, largeU, smallU)
		largeV, smallV = swap(mask, largeV, smallV)
		n := uint(bits.TrailingZeros64((largeLow-smallLow)|1<<63)) & 63
		if largeTop-smallTop <= doubt || shift+n > mostShift {
			break
		}
		largeTop, largeLow = (largeTop-smallTop)>>n, (largeLow-smallLow)>>n
		largeU, largeV, smallU, smallV = largeU+smallU, largeV+smallV, smallU<<n, smallV<<n
		shift += n
	}
	largeU, smallU = swap(swapped, largeU, smallU)
	largeV, smallV = swap(swapped, largeV, smallV)
	return steps{uu: largeU, uv: largeV, vu: smallU, vv: smallV, shift: shift}
}

func swap(mask, x, y uint64) (uint64, uint64) {
	differing := (x ^ y) & mask
	return x ^ differing, y ^ differing
}

// leadingWords are x and y, scaled alike so that the greater has 63 bits.
func leadingWords(x, y *scalar) (xTop, yTop uint64) {
	i := len(x) - 1
	for i > 0 && x[i]|y[i] == 0 {
		i--
	}
	up := bits.LeadingZeros64(x[i] | y[i])
	if xTop, yTop = x[i]<<up, y[i]<<up; i > 0 {
		xTop, yTop = xTop|x[i-1]>>(64-up), yTop|y[i-1]>>(64-up)
	}
	return xTop >> 1, yTop >> 1
}

// shiftedDifference is (x·m − y·n)/2^shift, for a shift of 1 to 63.
func shiftedDifference(x *scalar, m uint64, y *scalar, n uint64, shift uint) scalar {
	z, top := x.times(m)
	subtrahend, subtrahendTop := y.times(n)
	top -= subtrahendTop + z.subtract(&subtrahend)
	down, up := shift&63, (64-shift)&63
	return scalar{z[0]>>down | z[1]<<up, z[1]>>down | z[2]<<up, z[2]>>down | z[3]<<up, z[3]>>down | top<<up}
}

// weightedSum is x·m + y·n, which must fit.
func weightedSum(x *scalar, m uint64, y *scalar, n uint64) scalar {
	sum, _ := x.times(m)
	addend, _ := y.times(n)
	sum.add(&addend)
	return sum
}
