package testenv

import (
	"runtime/metrics"
	"testing"
)

// allocationLimit is above all that the limits on sizes, counts and nesting let one input take.
const allocationLimit = 64 << 20

// LimitAllocation fails a fuzz case that allocates more than any input should.
func LimitAllocation(t *testing.T) {
	before := allocatedBytes()
	t.Cleanup(func() {
		if used := allocatedBytes() - before; used > allocationLimit {
			t.Errorf("allocated %d bytes for one input", used)
		}
	})
}

func allocatedBytes() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
