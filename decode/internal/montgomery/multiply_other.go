//go:build !amd64 || purego

package montgomery

// Assembly reports whether multiplication uses the processor's MULX and ADX.
const Assembly = false

func multiply(z, x, y, n []uint64, inverse uint64) (carry uint64) {
	return multiplyPortable(z, x, y, n, inverse)
}

// Prefetch starts to load x into the processor's cache, where that is possible.
func Prefetch(_ []uint64) {}
