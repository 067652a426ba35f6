// Package vault hashes and encrypts personal data. Its keys are random and kept in the
// store, wrapped by the secret, so the secret can change while hashes stay comparable.
package vault

import (
	"crypto/cipher"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"hash"
	"slices"
	"sync"

	"golang.org/x/crypto/chacha20poly1305"
)

const (
	keySize    = 32
	keyIDSize  = 2
	headerSize = keyIDSize + chacha20poly1305.NonceSizeX
)

// Purpose keeps the hashes of different things apart.
type Purpose byte

// The purposes. Stored hashes depend on these numbers.
const (
	Passenger   Purpose = 1
	Content     Purpose = 2
	Ticket      Purpose = 3
	Reject      Purpose = 4
	PenaltyFare Purpose = 5
)

// ErrDamaged means that sealed bytes were altered or belong to another row.
var ErrDamaged = errors.New("encrypted bytes are damaged")

// Vault is safe for concurrent use.
type Vault struct {
	keys    []byte // the hash key, then the data keys from the oldest
	ciphers []cipher.AEAD
	hashers sync.Pool
}

type hasher struct {
	mac     hash.Hash
	scratch [sha256.Size]byte
}

// Ephemeral has random keys that are kept nowhere.
func Ephemeral() *Vault { return newVault(randomBytes(2 * keySize)) }

func newVault(keys []byte) *Vault {
	v := &Vault{keys: keys}
	v.hashers.New = func() any { return &hasher{mac: hmac.New(sha256.New, keys[:keySize])} }
	for key := range slices.Chunk(keys[keySize:], keySize) {
		v.ciphers = append(v.ciphers, newCipher(key))
	}
	return v
}

// newCipher is XChaCha20-Poly1305, whose random nonces outlast any number of rows.
// AES-GCM's would be used up after four billion.
func newCipher(key []byte) cipher.AEAD {
	aead, err := chacha20poly1305.NewX(key)
	if err != nil {
		panic(err) // only for a key of another size
	}
	return aead
}

func randomBytes(size int) []byte {
	random := make([]byte, size)
	rand.Read(random)
	return random
}

// Hash is the first 64 bits of Digest. It is never 0, which stands for none.
func (v *Vault) Hash(purpose Purpose, data []byte) uint64 {
	digest := v.Digest(purpose, data)
	return max(binary.BigEndian.Uint64(digest[:]), 1)
}

// Digest is the first 128 bits of HMAC-SHA-256 over the purpose and data.
func (v *Vault) Digest(purpose Purpose, data []byte) [16]byte {
	h := v.hashers.Get().(*hasher)
	defer v.hashers.Put(h)
	h.mac.Reset()
	h.scratch[0] = byte(purpose)
	h.mac.Write(h.scratch[:1])
	h.mac.Write(data)
	return [16]byte(h.mac.Sum(h.scratch[:0]))
}

// Seal appends key id, nonce and ciphertext to dst. The result opens only with the same
// owner, such as the id of the row that holds it.
func (v *Vault) Seal(dst, plain, owner []byte) []byte {
	dst = slices.Grow(dst, headerSize+len(plain)+chacha20poly1305.Overhead)
	dst = binary.BigEndian.AppendUint16(dst, uint16(len(v.ciphers)))
	nonce := dst[len(dst) : len(dst)+chacha20poly1305.NonceSizeX]
	rand.Read(nonce)
	return v.ciphers[len(v.ciphers)-1].Seal(dst[:len(dst)+len(nonce)], nonce, plain, owner)
}

// Unseal undoes Seal.
func (v *Vault) Unseal(sealed, owner []byte) ([]byte, error) {
	if len(sealed) < headerSize {
		return nil, ErrDamaged
	}
	keyID := int(binary.BigEndian.Uint16(sealed))
	if keyID == 0 || keyID > len(v.ciphers) {
		return nil, fmt.Errorf("data key %d is unknown: restart with the current secret", keyID)
	}
	plain, err := v.ciphers[keyID-1].Open(nil, sealed[keyIDSize:headerSize], sealed[headerSize:], owner)
	if err != nil {
		return nil, ErrDamaged
	}
	return plain, nil
}
