package montgomery

import "unsafe"

// AVX-512 IFMA does eight multiplications side by side, one in each lane, on
// numbers split into limbs of 52 bits.
const (
	laneCount    = 8
	laneBits     = 52
	laneMask     = 1<<laneBits - 1
	maxLaneLimbs = 40 // enough for 2048 bits
)

// vector is the same limb of eight numbers.
type vector = [laneCount]uint64

type laneModulus struct {
	n       []uint64
	inverse uint64
}

// laneLimbs leaves two spare bits. Then factors below 2n give a result below 2n,
// and nothing needs subtracting between multiplications.
func laneLimbs(m *Modulus) int { return (64*m.Limbs() + 2 + laneBits - 1) / laneBits }

func newLaneModulus(m *Modulus) *laneModulus {
	split := make([]vector, laneLimbs(m))
	load(split, make([]vector, m.Limbs()+2), [][]uint64{m.n})
	lanes := &laneModulus{inverse: m.inverse & laneMask}
	for _, limb := range split {
		lanes.n = append(lanes.n, limb[0])
	}
	return lanes
}

// product sets z and the carry to a number below 2n. Each lane multiplies every
// eighth factor, and then the lanes are folded into the first.
func (l *laneModulus) product(z []uint64, factors [][]uint64) (carry uint64) {
	var storage [laneCount * (4*maxLaneLimbs + 1)]uint64
	limbs := len(l.n)
	// A vector that straddles two cache lines takes twice as long to load.
	start := -uintptr(unsafe.Pointer(&storage)) % unsafe.Sizeof(vector{}) / 8
	vectors := unsafe.Slice((*vector)(unsafe.Pointer(&storage[start])), 3*limbs+len(z)+2)
	x, y, scratch, words := vectors[:limbs], vectors[limbs:2*limbs], vectors[2*limbs:3*limbs], vectors[3*limbs:]

	load(x, words, factors[:laneCount])
	for next := laneCount; next < len(factors); next += laneCount {
		load(y, words, factors[next:next+laneCount])
		multiplyLanes(x, y, scratch, l.n, l.inverse)
	}
	for half := laneCount / 2; half > 0; half /= 2 {
		for i := range y {
			for lane := range half {
				y[i][lane] = x[i][lane+half]
			}
		}
		multiplyLanes(x, y, scratch, l.n, l.inverse)
	}
	return joinFirstLane(z, x)
}

// load splits each number into its lane. The words are scratch space, with two
// vectors of zeros beyond a number's length.
func load(limbs, words []vector, numbers [][]uint64) {
	for lane, number := range numbers {
		for i, word := range number {
			words[i][lane%laneCount] = word
		}
	}
	splitLanes(limbs, words)
}

func joinFirstLane(z []uint64, limbs []vector) (carry uint64) {
	var words [MaxLimbs]uint64
	for i := range limbs {
		word, shift := i*laneBits/64, i*laneBits%64
		words[word] |= limbs[i][0] << shift
		words[word+1] |= limbs[i][0] >> (64 - shift)
	}
	return words[copy(z, words[:])]
}
