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
}

// build accepts only a code in which every bit pattern means something.
func (t *table) build(lengths []uint8) bool {
	var count, next [16]uint
	for _, length := range lengths {
		if length != 0 {
			count[length&15]++
		}
	}
	code, longest := uint(0), 0
	for length := 1; length < len(count); length++ {
		next[length] = code << 1
		if code = next[length] + count[length]; count[length] > 0 {
			longest = length
		}
	}
	if code != 1<<15 || longest > maxCodeLength {
		return false
	}
	entries := t.entries[:1<<longest]
	t.mask = uint64(len(entries) - 1)
	for symbol, length := range lengths {
		if length &= 15; length == 0 {
			continue
		}
		for i := int(bits.Reverse16(uint16(next[length])) >> (16 - length)); i < len(entries); i += 1 << length {
			entries[i] = uint16(symbol)<<4 | uint16(length)
		}
		next[length]++
	}
	return true
}

// fixed has the codes of RFC 1951, 3.2.6.
var fixed = func() *Inflater {
	z := new(Inflater)
	run := func(count int, length byte) []byte { return bytes.Repeat([]byte{length}, count) }
	z.literals.build(slices.Concat(run(144, 8), run(112, 9), run(24, 7), run(8, 8)))
	z.distances.build(run(32, 5))
	return z
}()
