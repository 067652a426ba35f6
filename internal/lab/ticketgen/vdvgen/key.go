package vdvgen

import (
	"bytes"
	"crypto/sha1"
	"crypto/sha256"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"

	"kontrollwerk/decode/vdv"
)

// privateKey is an RSA key. crypto/rsa will not do: it neither derives keys from a seed
// nor signs a block padded by ISO 9796-2.
type privateKey struct {
	public                 *vdv.PublicKey
	size                   int
	p, q, dp, dq, qInverse *big.Int
}

// randomFrom is a stream of bytes that depends only on name.
func randomFrom(name string) *rand.ChaCha8 {
	return rand.NewChaCha8(sha256.Sum256([]byte("kontrollwerk synthetic VDV key " + name)))
}

func newPrivateKey(name string, bits int, exponent uint32) *privateKey {
	random, e := randomFrom(name), big.NewInt(int64(exponent))
	k := &privateKey{size: bits / 8}
	k.p, k.dp = newFactor(random, bits/2, e)
	k.q, k.dq = newFactor(random, bits/2, e)
	k.qInverse = new(big.Int).ModInverse(k.q, k.p)
	k.public = must(vdv.NewPublicKey(new(big.Int).Mul(k.p, k.q).Bytes(), exponent))
	return k
}

// newFactor finds a prime, and the inverse of e modulo that prime less one.
func newFactor(random *rand.ChaCha8, bits int, e *big.Int) (prime, inverse *big.Int) {
	candidate, one := make([]byte, bits/8), big.NewInt(1)
	for {
		_, _ = random.Read(candidate) // cannot fail
		candidate[0] |= 0xC0          // the product of two such has the full length
		candidate[len(candidate)-1] |= 1
		if prime = new(big.Int).SetBytes(candidate); !prime.ProbablyPrime(0) {
			continue
		}
		if inverse = new(big.Int).ModInverse(e, new(big.Int).Sub(prime, one)); inverse != nil {
			return prime, inverse
		}
	}
}

// sign is the RSA private operation, by the Chinese remainder theorem.
func (k *privateKey) sign(block []byte) []byte {
	m := new(big.Int).SetBytes(block)
	s, modQ := new(big.Int).Exp(m, k.dp, k.p), new(big.Int).Exp(m, k.dq, k.q)
	s.Sub(s, modQ).Mul(s, k.qInverse).Mod(s, k.p).Mul(s, k.q).Add(s, modQ)
	return s.FillBytes(make([]byte, k.size))
}

// signWithRecovery signs by ISO 9796-2 scheme 1. The message must fill the signature.
func (k *privateKey) signWithRecovery(message []byte) (signature, rest []byte) {
	hash, inside := sha1.Sum(message), k.size-sha1.Size-2
	return k.sign(slices.Concat([]byte{0x6A}, message[:inside], hash[:], []byte{0xBC})), message[inside:]
}

func (k *privateKey) signPKCS1(message []byte) []byte {
	hash := sha1.Sum(message)
	tail := append([]byte("\x00\x30\x21\x30\x09\x06\x05\x2B\x0E\x03\x02\x1A\x05\x00\x04\x14"), hash[:]...)
	return k.sign(slices.Concat([]byte{0, 1}, bytes.Repeat([]byte{0xFF}, k.size-2-len(tail)), tail))
}

// must is for steps that only a mistake in the calling code can make fail.
func must[T any](value T, err error) T {
	if err != nil {
		panic(fmt.Errorf("vdvgen: %w", err))
	}
	return value
}
