package judge

import (
	"fmt"
	"testing"
)

func TestTheCacheKeepsWhatReturnsAndLittleElse(t *testing.T) {
	c, reads := newCache(50_000), 0
	show := func(from, to int) int {
		reads = 0
		for i := from; i < to; i++ {
			c.facts(fmt.Append(nil, i), func([]byte) *facts { reads++; return new(facts) })
		}
		return reads
	}
	show(0, 10_000)
	show(0, 10_000)
	if again := show(0, 10_000); again != 0 {
		t.Errorf("%d barcodes were read at their third sight", again)
	}
	show(10_000, 110_000)
	if again := show(0, 10_000); again != 0 {
		t.Errorf("barcodes that came once pushed out %d that return", again)
	}
}
