package signature

import (
	"crypto"
	"crypto/dsa" //nolint:staticcheck // UIC prescribes DSA
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha512"
	"math/big"
)

// Pair is the two unsigned big-endian numbers of a signature. For Ed25519 they
// are its two halves. The zero Pair never verifies.
type Pair struct{ R, S []byte }

// ParseDER reads SEQUENCE { r, s }, followed by nothing but zeros. The integers
// are taken as unsigned, since some issuers omit the zero before a set top bit.
func ParseDER(der []byte) (Pair, bool) {
	sequence, fill, ok := cutElement(0x30, der)
	r, sequence, okR := cutElement(0x02, sequence)
	s, sequence, okS := cutElement(0x02, sequence)
	for _, b := range fill {
		ok = ok && b == 0
	}
	if !ok || !okR || !okS || len(sequence) > 0 {
		return Pair{}, false
	}
	return Pair{r, s}, true
}

func cutElement(tag byte, der []byte) (value, rest []byte, ok bool) {
	if len(der) < 2 || der[0] != tag {
		return nil, nil, false
	}
	length, der := int(der[1]), der[2:]
	if length == 0x81 && len(der) > 0 {
		length, der = int(der[0]), der[1:]
	}
	if length > len(der) {
		return nil, nil, false
	}
	return der[:length], der[length:], true
}

// Halves reads r and s written side by side.
func Halves(raw []byte) Pair { return Pair{raw[:len(raw)/2], raw[len(raw)/2:]} }

// Verify checks a signature with the standard library alone. It is the plain
// twin of [Verifier.Verify].
func (k *PublicKey) Verify(hash crypto.Hash, message []byte, signature Pair) bool {
	if k.ed25519 != nil {
		return ed25519.Verify(k.ed25519, message, append(append([]byte(nil), signature.R...), signature.S...))
	}
	digest := appendDigest(nil, hash, message)
	if len(digest) == 0 {
		return false
	}
	r, s := new(big.Int).SetBytes(signature.R), new(big.Int).SetBytes(signature.S)
	if k.ecdsa != nil {
		return ecdsa.Verify(k.ecdsa, digest, r, s)
	}
	return dsa.Verify(k.dsa, truncate(digest, k.dsa.Q), r, s)
}

// truncate cuts a digest to the size of q (FIPS 186-4, 4.7), which crypto/dsa
// leaves to its caller. SNCF signs SHA-224 with a q of 160 bits.
func truncate(digest []byte, q *big.Int) []byte { return digest[:min(len(digest), q.BitLen()/8)] }

func appendDigest(digest []byte, hash crypto.Hash, message []byte) []byte {
	switch hash {
	case crypto.SHA1:
		sum := sha1.Sum(message)
		return append(digest, sum[:]...)
	case crypto.SHA224:
		sum := sha256.Sum224(message)
		return append(digest, sum[:]...)
	case crypto.SHA256:
		sum := sha256.Sum256(message)
		return append(digest, sum[:]...)
	case crypto.SHA384:
		sum := sha512.Sum384(message)
		return append(digest, sum[:]...)
	case crypto.SHA512:
		sum := sha512.Sum512(message)
		return append(digest, sum[:]...)
	}
	return digest
}
