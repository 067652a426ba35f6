package judge

import (
	"hash/maphash"
	"sync"
)

const cacheShards = 64

// cache remembers the facts of the barcodes seen last, by their exact bytes. Each shard
// keeps two generations and drops the older when the newer is full.
type cache struct {
	seed     maphash.Seed
	capacity int // of one generation of one shard
	shards   [cacheShards]cacheShard
}

type cacheShard struct {
	sync.Mutex
	newer, older map[string]*facts
}

func newCache(size int) *cache {
	const generations = 2 * cacheShards
	return &cache{seed: maphash.MakeSeed(), capacity: (size + generations - 1) / generations}
}

// No Aztec code holds more, even as hex, and longer payloads would break the bound on memory.
const longestCached = 4096

// facts returns what is remembered for the payload, or else what read makes of it.
func (c *cache) facts(payload []byte, read func([]byte) *facts) *facts {
	if c.capacity == 0 || len(payload) > longestCached {
		return read(payload)
	}
	shard := &c.shards[maphash.Bytes(c.seed, payload)%cacheShards]
	shard.Lock()
	found, fresh := shard.newer[string(payload)]
	if !fresh {
		found = shard.older[string(payload)]
	}
	shard.Unlock()
	if fresh {
		return found
	}
	if found == nil {
		found = read(payload)
	}
	shard.Lock()
	defer shard.Unlock()
	if shard.newer == nil || len(shard.newer) >= c.capacity {
		shard.older, shard.newer = shard.newer, make(map[string]*facts, len(shard.newer))
	}
	shard.newer[string(payload)] = found
	return found
}
