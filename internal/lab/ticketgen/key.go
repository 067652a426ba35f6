// Package ticketgen signs synthetic UIC barcodes for tests, benchmarks and the
// simulator. Its keys follow from their names and are therefore no secret. The
// same input always gives the same bytes.
package ticketgen

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	_ "crypto/sha1" // registers the hash
	"crypto/sha256"
	"crypto/x509"
	"encoding/asn1"
	"encoding/pem"
	"fmt"
	"math/big"
	"os"
	"path/filepath"

	"kontrollwerk/decode"
)

// Algorithm is a kind of key.
type Algorithm string

// The kinds of key. DSA1024 signs SHA-1 and the others SHA-256, unless [Key.WithHash] says otherwise.
const (
	DSA1024   Algorithm = "DSA-1024"
	DSA2048   Algorithm = "DSA-2048"
	ECDSAP256 Algorithm = "ECDSA-P256"
)

// Key is a UIC issuer's private test key. It is safe for concurrent use.
type Key struct {
	Algorithm Algorithm
	// Provider and ID are what barcodes call the key. A copy with other values forges them.
	Provider int
	ID       string

	hash   crypto.Hash
	public []byte // SubjectPublicKeyInfo
	dsa    *dsaKey
	ecdsa  *ecdsa.PrivateKey
}

// NewKey derives the key with this RICS code and an id of five characters.
func NewKey(algorithm Algorithm, provider int, id string) *Key {
	key := &Key{Algorithm: algorithm, Provider: provider, ID: id, hash: crypto.SHA256}
	secret := sha256.Sum256(fmt.Appendf(nil, "kontrollwerk test key %s %d %s", algorithm, provider, id))
	switch algorithm {
	case DSA1024:
		key.hash = crypto.SHA1
		key.dsa, key.public = group1024().newKey(secret[:])
	case DSA2048:
		key.dsa, key.public = group2048().newKey(secret[:])
	case ECDSAP256:
		secret[0] &= 0x7F // below the curve's order
		key.ecdsa = must(ecdsa.ParseRawPrivateKey(elliptic.P256(), secret[:]))
		key.public = must(x509.MarshalPKIXPublicKey(key.ecdsa.Public()))
	default:
		panic("ticketgen: unknown algorithm " + algorithm)
	}
	return key
}

// must is for steps that only a fault in this package can fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic("ticketgen: " + err.Error())
	}
	return value
}

// WithHash is the same key, signing another digest.
func (k *Key) WithHash(hash crypto.Hash) *Key {
	other := *k
	other.hash = hash
	return &other
}

// Sign gives the two numbers of the message's signature.
func (k *Key) Sign(message []byte) (r, s *big.Int) {
	hash := k.hash.New()
	hash.Write(message)
	if k.dsa != nil {
		return k.dsa.sign(hash.Sum(nil))
	}
	var signature struct{ R, S *big.Int }
	must(asn1.Unmarshal(must(k.ecdsa.Sign(nil, hash.Sum(nil), k.hash)), &signature)) // RFC 6979
	return signature.R, signature.S
}

// Public is the key for a keyring. Like a PEM file, it names no hash and no dates.
func (k *Key) Public() decode.Key {
	return decode.Key{Name: decode.UICKeyName(k.Provider, k.ID), Material: k.public}
}

// FileName is the name that tells `ingest import keys` whose key a file holds.
func (k *Key) FileName() string { return fmt.Sprintf("%04d-%s.pem", k.Provider, k.ID) }

// PEM is the public key as a file.
func (k *Key) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: k.public})
}

// WriteKeys writes the public keys into a folder, which it creates.
func WriteKeys(dir string, keys ...*Key) error {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	for _, key := range keys {
		if err := os.WriteFile(filepath.Join(dir, key.FileName()), key.PEM(), 0o644); err != nil {
			return err
		}
	}
	return nil
}
