package inflate

import (
	"bytes"
	"math/bits"
	"slices"
)

// maxCodeLength is below the format's 15, which only long streams reach.
const maxCodeLength = 12

// table maps the next bits to a symbol, times 16, plus the length of its code.
type table struct {
	entries [1 << maxCodeLength]uint16
	mask    uint64
	// byLength is scratch space for build, too large to clear on each call.
	byLength [16][maxLiterals + 2]uint16
}

// build accepts only a code in which every bit pattern means something. It enters
// the codes from the shortest up, and doubles the table for each further bit.
func (t *table) build(lengths []uint8) bool {
	byLength := &t.byLength
	var count [16]int
	for symbol, length := range lengths {
		if length &= 15; length != 0 {
			byLength[length][count[length]] = uint16(symbol)<<4 | uint16(length)
			count[length]++
		}
	}
	code := 0
	for length := 1; length <= maxCodeLength; length++ {
		size := 1 << length
		if code *= 2; code+count[length] > size {
			return false
		}
		copy(t.entries[size/2:size], t.entries[:size/2])
		for _, entry := range byLength[length][:count[length]] {
			t.entries[bits.Reverse16(uint16(code))>>(16-length)] = entry
			code++
		}
		if code == size {
			t.mask = uint64(size - 1)
			return slices.Max(count[length+1:]) == 0
		}
	}
	return false
}

// fixed has the codes of RFC 1951, 3.2.6.
var fixed = func() *Inflater {
	z := new(Inflater)
	run := func(count int, length byte) []byte { return bytes.Repeat([]byte{length}, count) }
	z.literals.build(slices.Concat(run(144, 8), run(112, 9), run(24, 7), run(8, 8)))
	z.distances.build(run(32, 5))
	return z
}()
