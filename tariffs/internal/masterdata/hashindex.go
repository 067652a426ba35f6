package masterdata

import (
	"hash/maphash"
	"iter"
	"math/bits"
)

// hashIndex finds millions of values by a 64-bit hash of their id, without keeping
// the ids or giving the garbage collector a pointer to follow. With five million
// entries, one look-up in 3.7 trillion finds another id's value.
type hashIndex[T any] struct {
	items []hashed[T]
	// starts[b] is the first item of bucket b, the top bits of the hash.
	starts []uint32
	shift  int
}

type hashed[T any] struct {
	hash  uint64
	value T
}

// A seed for each process means that nobody can make up an id that collides.
var seed = maphash.MakeSeed()

func (x *hashIndex[T]) add(id string, value T) {
	x.items = append(x.items, hashed[T]{maphash.String(seed, id), value})
}

// seal sorts the items into buckets of about four, in linear time.
func (x *hashIndex[T]) seal() {
	width := bits.Len(uint(len(x.items) / 8))
	x.shift, x.starts = 64-width, make([]uint32, 1<<width+1)
	for _, item := range x.items {
		x.starts[item.hash>>x.shift]++
	}
	for b := 1; b < len(x.starts); b++ {
		x.starts[b] += x.starts[b-1]
	}
	sorted := make([]hashed[T], len(x.items))
	for _, item := range x.items {
		bucket := item.hash >> x.shift
		x.starts[bucket]--
		sorted[x.starts[bucket]] = item
	}
	x.items = sorted
}

// all yields the values of an id, in no order.
func (x *hashIndex[T]) all(id string) iter.Seq[T] {
	return func(yield func(T) bool) {
		if len(x.items) == 0 {
			return
		}
		hash := maphash.String(seed, id)
		bucket := hash >> x.shift
		for _, item := range x.items[x.starts[bucket]:x.starts[bucket+1]] {
			if item.hash == hash && !yield(item.value) {
				return
			}
		}
	}
}
