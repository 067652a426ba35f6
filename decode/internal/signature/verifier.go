package signature

import (
	"crypto"
	"sync"
	"sync/atomic"
)

const (
	// tableAfter is the number of good signatures that earn a key its table, which
	// costs about as much as checking that many without it. Forgeries earn nothing.
	tableAfter = 16
	// retryAfter is how many more a key waits when there was no room.
	retryAfter = 256
)

// Verifier checks signatures, with tables for the DSA keys that sign often. It
// is safe for concurrent use.
type Verifier struct {
	keys sync.Map // *PublicKey to *keyState

	mu   sync.Mutex
	free int // bytes left for tables
}

type keyState struct {
	table atomic.Pointer[table]
	used  atomic.Bool  // since the last search for idle tables
	plain atomic.Int64 // good signatures checked without a table
}

// NewVerifier keeps at most tableMemory bytes of tables.
func NewVerifier(tableMemory int) *Verifier { return &Verifier{free: tableMemory} }

// Verify gives the result of [PublicKey.Verify]. It remembers DSA keys for as
// long as it lives, so keys that come with a barcode do not belong here.
func (v *Verifier) Verify(key *PublicKey, hash crypto.Hash, message []byte, signature Pair) bool {
	if key.dsa == nil {
		return key.Verify(hash, message, signature)
	}
	state := v.stateOf(key)
	if table := state.table.Load(); table != nil {
		if !state.used.Load() { // reading first keeps the cache line shared between cores
			state.used.Store(true)
		}
		return table.verify(hash, message, signature)
	}
	if !key.Verify(hash, message, signature) {
		return false
	}
	if state.plain.Add(1)%retryAfter == tableAfter {
		v.build(key, state)
	}
	return true
}

func (v *Verifier) stateOf(key *PublicKey) *keyState {
	state, known := v.keys.Load(key)
	if !known {
		state, _ = v.keys.LoadOrStore(key, new(keyState))
	}
	return state.(*keyState)
}

func (v *Verifier) build(key *PublicKey, state *keyState) {
	v.mu.Lock()
	defer v.mu.Unlock()
	size := tableBytes(key.dsa)
	if size > v.free {
		v.dropIdle(size)
	}
	if size > v.free || state.table.Load() != nil {
		return
	}
	if table, err := newTable(key.dsa); err == nil {
		v.free -= size
		state.used.Store(true)
		state.table.Store(table)
	}
}

// dropIdle frees tables that were not used since the last call, until size fits.
func (v *Verifier) dropIdle(size int) {
	v.keys.Range(func(key, value any) bool {
		state := value.(*keyState)
		if !state.used.Swap(false) && state.table.Swap(nil) != nil {
			v.free += tableBytes(key.(*PublicKey).dsa)
		}
		return size > v.free
	})
}
