package motics

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/sha512"
	"math/big"

	"github.com/ProtonMail/go-crypto/brainpool"

	"kontrollwerk/decode/internal/signature"
)

// CheckSignature gives [Report.DeviceSignature] for a container that [Parse] returned.
// An unknown algorithm, curve or form of point leaves it unchecked.
func (c *Container) CheckSignature() Result {
	digest := digestOf(c.Algorithm, c.received)
	if c.Certificate == nil || len(c.Signature) == 0 || c.received == nil || digest == nil {
		return Unchecked
	}
	key, result := c.Certificate.publicKey()
	if key == nil {
		return result
	}
	pair, isDER := signature.ParseDER(c.Signature)
	if !isDER {
		pair = signature.Halves(c.Signature) // as card-verifiable certificates write it
	}
	return resultOf(ecdsa.Verify(key, digest, new(big.Int).SetBytes(pair.R), new(big.Int).SetBytes(pair.S)))
}

func digestOf(algorithm OID, message []byte) []byte {
	switch algorithm {
	case ECDSAWithSHA256:
		digest := sha256.Sum256(message)
		return digest[:]
	case ECDSAWithSHA384:
		digest := sha512.Sum384(message)
		return digest[:]
	}
	return nil
}

func curveOf(name OID) elliptic.Curve {
	switch name {
	case P256:
		return elliptic.P256()
	case BrainpoolP256r1:
		return brainpool.P256r1()
	case BrainpoolP384r1:
		return brainpool.P384r1()
	}
	return nil
}

// publicKey returns the key, or else the result that its absence gives.
func (c *Certificate) publicKey() (*ecdsa.PublicKey, Result) {
	const uncompressed = 4
	curve := curveOf(c.Curve)
	if curve == nil || len(c.Point) == 0 {
		return nil, Unchecked
	}
	var x, y *big.Int
	switch {
	case c.Point[0] == uncompressed:
		x, y = elliptic.Unmarshal(curve, c.Point) //nolint:staticcheck // its successors know only NIST curves
	case c.Curve == P256:
		x, y = elliptic.UnmarshalCompressed(curve, c.Point)
	default:
		return nil, Unchecked // the library cannot decompress a brainpool point
	}
	if x == nil {
		return nil, Failed // not on the curve
	}
	return &ecdsa.PublicKey{Curve: curve, X: x, Y: y}, Unchecked
}
