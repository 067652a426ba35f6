//go:build !purego

package montgomery

import "golang.org/x/sys/cpu"

var (
	haveADX   = cpu.X86.HasADX && cpu.X86.HasBMI2
	haveLanes = cpu.X86.HasAVX512F && cpu.X86.HasAVX512IFMA
)

func multiply(z, x, y, n []uint64, inverse uint64) (carry uint64) {
	switch {
	case haveADX && len(n) == 16:
		return multiply1024(&z[0], &x[0], &y[0], &n[0], inverse)
	case haveADX && len(n) == 32:
		return multiply2048(&z[0], &x[0], &y[0], &n[0], inverse)
	}
	return multiplyPortable(z, x, y, n, inverse)
}

//go:noescape
func multiply1024(z, x, y, n *uint64, inverse uint64) (carry uint64)

//go:noescape
func multiply2048(z, x, y, n *uint64, inverse uint64) (carry uint64)

// multiplyLanes sets x to x·y/2^(52 len(n)) modulo n, in each lane. All have the
// same length, at least 2, and t is overwritten.
//
//go:noescape
func multiplyLanes(x, y, t []vector, n []uint64, inverse uint64)

// splitLanes regroups words of 64 bits into limbs of 52. It reads one word beyond
// the one in which the last limb starts.
//
//go:noescape
func splitLanes(limbs, words []vector)

// prefetch starts to load x into the processor's cache.
//
//go:noescape
func prefetch(x []uint64)
