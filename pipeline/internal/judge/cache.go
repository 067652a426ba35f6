package judge

import (
	"hash/maphash"
	"sync"
)

const cacheShards = 64

// cache remembers the facts of the barcodes seen last, by their exact bytes. Each shard
// keeps two generations and drops the older when the newer is full. A barcode enters at its
// second sight: most never return in time, and would only keep the garbage collector busy.
type cache struct {
	seed     maphash.Seed
	capacity int // of one generation of one shard
	shards   [cacheShards]cacheShard
}

type cacheShard struct {
	sync.Mutex
	newer, older map[string]*facts
	sighted      []uint64 // a bit for each hash
	sights       int      // since sighted was cleared
}

func newCache(size int) *cache {
	const generations = 2 * cacheShards
	c := &cache{seed: maphash.MakeSeed(), capacity: (size + generations - 1) / generations}
	for i := range c.shards {
		c.shards[i].sighted = make([]uint64, 2*c.capacity)
	}
	return c
}

// No Aztec code holds more, even as hex, and longer payloads would break the bound on memory.
const longestCached = 4096

// facts returns what is remembered for the payload, or else what read makes of it.
func (c *cache) facts(payload []byte, read func([]byte) *facts) *facts {
	if c.capacity == 0 || len(payload) > longestCached {
		return read(payload)
	}
	hash := maphash.Bytes(c.seed, payload)
	shard := &c.shards[hash%cacheShards]
	shard.Lock()
	found, fresh := shard.newer[string(payload)]
	if !fresh {
		found = shard.older[string(payload)]
	}
	returns := found != nil || shard.sight(hash)
	shard.Unlock()
	if found == nil {
		found = read(payload)
	}
	if fresh || !returns {
		return found
	}
	shard.Lock()
	defer shard.Unlock()
	if shard.newer == nil || len(shard.newer) >= c.capacity {
		shard.older, shard.newer = shard.newer, make(map[string]*facts, len(shard.newer))
	}
	shard.newer[string(payload)] = found
	return found
}

// sight notes a hash, and reports whether it was noted lately. For at most one new hash in 16
// that is wrong, which only admits its barcode early.
func (s *cacheShard) sight(hash uint64) bool {
	word, bit := &s.sighted[hash>>32%uint64(len(s.sighted))], uint64(1)<<(hash/cacheShards%64)
	if *word&bit != 0 {
		return true
	}
	if s.sights++; s.sights > 4*len(s.sighted) {
		clear(s.sighted)
		s.sights = 1
	}
	*word |= bit
	return false
}
