package signature

import (
	"math/big"
	"testing"
)

// UseWideDigits sets the shape of tables for one test, whatever the processor.
func UseWideDigits(t *testing.T, wide bool) {
	before := wideDigits
	t.Cleanup(func() { wideDigits = before })
	wideDigits = wide
}

// Q is the order of a DSA key's group.
func (k *PublicKey) Q() *big.Int { return k.dsa.Q }

// TableBytes is the size of a DSA key's table.
func (k *PublicKey) TableBytes() int { return tableBytes(k.dsa) }

// HasTable reports whether the key is on the fast path.
func (v *Verifier) HasTable(key *PublicKey) bool { return v.stateOf(key).table.Load() != nil }
