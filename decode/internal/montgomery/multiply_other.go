//go:build !amd64 || purego

package montgomery

const haveLanes = false

func multiply(z, x, y, n []uint64, inverse uint64) (carry uint64) {
	return multiplyPortable(z, x, y, n, inverse)
}

func multiplyLanes(_, _, _ []vector, _ []uint64, _ uint64) { panic("no lanes on this processor") }

func splitLanes(_, _ []vector) { panic("no lanes on this processor") }

func prefetch(_ []uint64) {}
