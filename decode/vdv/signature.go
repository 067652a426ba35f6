package vdv

import (
	"bytes"
	"crypto/sha1"
	"errors"
	"fmt"
	"math/big"
	"slices"

	"kontrollwerk/decode/internal/montgomery"
)

var (
	// ErrBadSignature means that the signature was not made with the key. Content that
	// lies inside such a signature cannot be read.
	ErrBadSignature = errors.New("signature does not fit the key")
	// ErrHashMismatch means that the signature was made with the key, but over other
	// content. What can be read is returned beside it, and proves nothing.
	ErrHashMismatch = errors.New("content differs from what was signed")
	// ErrUnsigned means that a certificate has no signature: it can only be trusted.
	ErrUnsigned = errors.New("certificate has no signature")
)

// minModulusBits is the size of a SAM's key, the smallest in use.
const minModulusBits = 1024

// PublicKey is an RSA key, prepared for use. It is safe for concurrent use.
type PublicKey struct {
	modulus  []byte
	exponent uint32
	prepared *montgomery.Modulus
}

// NewPublicKey takes a big-endian modulus of 1024 to 4096 bits.
func NewPublicKey(modulus []byte, exponent uint32) (*PublicKey, error) {
	if len(modulus)*8 < minModulusBits || modulus[0] == 0 {
		return nil, fmt.Errorf("RSA modulus is shorter than %d bits or starts with zero", minModulusBits)
	}
	if exponent < 3 || exponent%2 == 0 {
		return nil, fmt.Errorf("RSA exponent %d is not an odd number above 1", exponent)
	}
	prepared, err := montgomery.NewModulus(new(big.Int).SetBytes(modulus))
	if err != nil {
		return nil, fmt.Errorf("RSA modulus: %w", err)
	}
	return &PublicKey{bytes.Clone(modulus), exponent, prepared}, nil
}

// Modulus is a copy of n, big-endian.
func (k *PublicKey) Modulus() []byte { return bytes.Clone(k.modulus) }

// Exponent is e.
func (k *PublicKey) Exponent() uint32 { return k.exponent }

// Equal reports whether both are the same key.
func (k *PublicKey) Equal(other *PublicKey) bool {
	if k == nil || other == nil {
		return k == other
	}
	return k.exponent == other.exponent && bytes.Equal(k.modulus, other.modulus)
}

// apply is the RSA public operation.
func (k *PublicKey) apply(signature []byte) ([]byte, bool) {
	if k == nil || k.prepared == nil {
		return nil, false
	}
	return k.prepared.Exp(signature, k.exponent)
}

// recoverMessage opens an ISO 9796-2 signature of scheme 1 with SHA-1 and partial
// recovery: 6A, the start of the message, its hash, BC.
func (k *PublicKey) recoverMessage(signature, rest []byte) ([]byte, error) {
	block, ok := k.apply(signature)
	if !ok || block[0] != 0x6A || block[len(block)-1] != 0xBC {
		return nil, ErrBadSignature
	}
	hashAt := len(block) - 1 - sha1.Size
	signedHash := [sha1.Size]byte(block[hashAt:])
	message := append(block[1:hashAt], rest...)
	if sha1.Sum(message) != signedHash {
		return message, ErrHashMismatch
	}
	return message, nil
}

// sha1DigestInfo is the DER that precedes the hash in PKCS #1 v1.5 (RFC 8017, 9.2).
var sha1DigestInfo = []byte{0x30, 0x21, 0x30, 0x09, 0x06, 0x05, 0x2B, 0x0E, 0x03, 0x02, 0x1A, 0x05, 0x00, 0x04, 0x14}

func (k *PublicKey) verifyPKCS1(signature, message []byte) error {
	block, ok := k.apply(signature)
	if !ok {
		return ErrBadSignature
	}
	hashAt := len(block) - sha1.Size
	padding := bytes.Repeat([]byte{0xFF}, hashAt-len(sha1DigestInfo)-3)
	if !bytes.Equal(block[:hashAt], slices.Concat([]byte{0, 1}, padding, []byte{0}, sha1DigestInfo)) {
		return ErrBadSignature
	}
	if sha1.Sum(message) != [sha1.Size]byte(block[hashAt:]) {
		return ErrHashMismatch
	}
	return nil
}
