package decode

import (
	"encoding/binary"
	"sync/atomic"
)

// cache holds at most one value in each of its slots, under a SHA-256 digest that
// also chooses the slot. It takes no lock. A cache of no slots holds nothing.
type cache[V any] struct {
	slots []cacheSlot[V]
}

type cacheSlot[V any] struct {
	entry   atomic.Pointer[cacheEntry[V]]
	offered atomic.Uint64 // part of the digest that was last offered
}

type cacheEntry[V any] struct {
	key   Digest
	value *V
}

func newCache[V any](slots int) cache[V] { return cache[V]{make([]cacheSlot[V], max(0, slots))} }

func (c cache[V]) enabled() bool { return len(c.slots) > 0 }

func (c cache[V]) slot(key Digest) *cacheSlot[V] {
	return &c.slots[binary.LittleEndian.Uint64(key[:])%uint64(len(c.slots))]
}

func (c cache[V]) get(key Digest) *V {
	if !c.enabled() {
		return nil
	}
	if entry := c.slot(key).entry.Load(); entry != nil && entry.key == key {
		return entry.value
	}
	return nil
}

// offer keeps a value the second time that it comes, so that a run of barcodes
// that are seen once neither displaces others nor burdens the garbage collector.
func (c cache[V]) offer(key Digest, value *V) {
	if !c.enabled() {
		return
	}
	slot, mark := c.slot(key), binary.LittleEndian.Uint64(key[8:])
	if slot.offered.Swap(mark) == mark {
		slot.entry.Store(&cacheEntry[V]{key, value})
	}
}
