//go:build !purego

package montgomery

import "golang.org/x/sys/cpu"

// Assembly reports whether multiplication uses the processor's MULX and ADX.
var Assembly = cpu.X86.HasADX && cpu.X86.HasBMI2

func multiply(z, x, y, n []uint64, inverse uint64) (carry uint64) {
	switch {
	case Assembly && len(n) == 16:
		return multiply1024(&z[0], &x[0], &y[0], &n[0], inverse)
	case Assembly && len(n) == 32:
		return multiply2048(&z[0], &x[0], &y[0], &n[0], inverse)
	}
	return multiplyPortable(z, x, y, n, inverse)
}

//go:noescape
func multiply1024(z, x, y, n *uint64, inverse uint64) (carry uint64)

//go:noescape
func multiply2048(z, x, y, n *uint64, inverse uint64) (carry uint64)

// Prefetch starts to load x into the processor's cache, where that is possible.
//
//go:noescape
func Prefetch(x []uint64)
