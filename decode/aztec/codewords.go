package aztec

import (
	"slices"

	"github.com/makiuchi-d/gozxing/aztec/decoder"
	"github.com/makiuchi-d/gozxing/common/reedsolomon"
)

// This file reads a full-range code's modules (ISO/IEC 24778). The library's own decoder fails
// on a code that declares itself binary, as many writers do, so it gets only the corrected bits.

// modules tells whether a module is dark. They are counted from the centre, right and down.
type modules func(x, y int) bool

// aroundSquare reads a square's sides in turn. side gives the first, and turn leads to the next.
func (dark modules) aroundSquare(side [][2]int, turn int) (bits []bool) {
	for range 4 {
		for i, at := range side {
			bits = append(bits, dark(at[0], at[1]))
			side[i] = [2]int{-turn * at[1], turn * at[0]}
		}
	}
	return bits
}

const clockwise, anticlockwise = 1, -1

// mode is a code's size, as the ring around the bull's-eye states it.
type mode struct{ layers, dataWords int }

func (dark modules) mode() (mode, bool) {
	var top [][2]int
	for _, x := range []int{-5, -4, -3, -2, -1, 1, 2, 3, 4, 5} {
		top = append(top, [2]int{x, -eyeRadius - 1})
	}
	words, ok := corrected(dark.aroundSquare(top, clockwise), 4, 4, reedsolomon.GenericGF_AZTEC_PARAM)
	if !ok {
		return mode{}, false
	}
	value := words[0]<<12 | words[1]<<8 | words[2]<<4 | words[3]
	return mode{layers: value>>11 + 1, dataWords: value&(1<<11-1) + 1}, true
}

// outward is the distance from the centre of the nth row that is no line of the reference grid.
func outward(n int) int { return n + (n-1)/(gridSpacing-1) }

func (m mode) radius() int { return outward(eyeRadius + 1 + 2*m.layers) }

// bits reads the layers from the outside in. Each is two modules thick, and starts down its left side.
func (dark modules) bits(m mode) (bits []bool) {
	for outer := eyeRadius + 1 + 2*m.layers; outer > eyeRadius+1; outer -= 2 {
		var left [][2]int
		for row := -outer; row <= outer-2; row++ {
			if y := outward(max(row, -row)); row != 0 {
				if row < 0 {
					y = -y
				}
				left = append(left, [2]int{-outward(outer), y}, [2]int{-outward(outer - 1), y})
			}
		}
		bits = append(bits, dark.aroundSquare(left, anticlockwise)...)
	}
	return bits
}

// text is the code's content, with each byte as a Latin-1 character.
func (dark modules) text(m mode) (text string, ok bool) {
	size, field := 12, reedsolomon.GenericGF_AZTEC_DATA_12
	switch {
	case m.layers <= 2:
		size, field = 6, reedsolomon.GenericGF_AZTEC_DATA_6
	case m.layers <= 8:
		size, field = 8, reedsolomon.GenericGF_AZTEC_DATA_8
	case m.layers <= 22:
		size, field = 10, reedsolomon.GenericGF_AZTEC_DATA_10
	}
	words, ok := corrected(dark.bits(m), size, m.dataWords, field)
	if !ok || slices.Contains(words, 0) || slices.Contains(words, 1<<size-1) {
		return "", false
	}
	var bits []bool
	for _, word := range words {
		last := 0
		if word == 1 || word == 1<<size-2 { // its last bit only keeps it from being all alike
			last = 1
		}
		for bit := size - 1; bit >= last; bit-- {
			bits = append(bits, word>>bit&1 == 1)
		}
	}
	defer func() { ok = recover() == nil && ok }()
	text, err := decoder.NewDecoder().HighLevelDecode(withoutECI(bits))
	return text, err == nil
}

// withoutECI drops a leading declaration of the character set: P/S and FLG, which are ten zero
// bits, the number of digits, and the digits.
func withoutECI(bits []bool) []bool {
	if len(bits) < 13 || slices.Contains(bits[:10], true) {
		return bits
	}
	return bits[min(13+4*number(bits[10:13]), len(bits)):]
}

// corrected is the data words of bits that end in Reed-Solomon check words.
func corrected(bits []bool, size, dataWords int, field *reedsolomon.GenericGF) (words []int, ok bool) {
	for word := range slices.Chunk(bits[len(bits)%size:], size) {
		words = append(words, number(word))
	}
	defer func() { ok = recover() == nil && ok }()
	if dataWords >= len(words) || reedsolomon.NewReedSolomonDecoder(field).Decode(words, len(words)-dataWords) != nil {
		return nil, false
	}
	return words[:dataWords], true
}

func number(bits []bool) (value int) {
	for _, bit := range bits {
		if value *= 2; bit {
			value++
		}
	}
	return value
}
