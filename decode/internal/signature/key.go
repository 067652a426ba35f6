// Package signature checks the DSA, ECDSA and Ed25519 signatures of UIC barcodes.
package signature

import (
	"crypto"
	"crypto/dsa" //nolint:staticcheck // UIC prescribes DSA
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"

	"github.com/ProtonMail/go-crypto/brainpool"

	"kontrollwerk/decode/internal/montgomery"
)

// Family is a kind of signature.
type Family string

// The families that UIC barcodes use.
const (
	DSA     Family = "DSA"
	ECDSA   Family = "ECDSA"
	Ed25519 Family = "Ed25519"
)

// Algorithm is a family with its digest. Ed25519 has no separate one.
type Algorithm struct {
	Family Family
	Hash   crypto.Hash
}

var algorithms = map[string]Algorithm{
	"1.2.840.10040.4.3":      {DSA, crypto.SHA1},
	"2.16.840.1.101.3.4.3.1": {DSA, crypto.SHA224},
	"2.16.840.1.101.3.4.3.2": {DSA, crypto.SHA256},
	"1.2.840.10045.4.1":      {ECDSA, crypto.SHA1},
	"1.2.840.10045.4.3.1":    {ECDSA, crypto.SHA224},
	"1.2.840.10045.4.3.2":    {ECDSA, crypto.SHA256},
	"1.2.840.10045.4.3.3":    {ECDSA, crypto.SHA384},
	"1.2.840.10045.4.3.4":    {ECDSA, crypto.SHA512},
	oidEd25519:               {Family: Ed25519},
}

// AlgorithmOf looks up a signature algorithm by its dotted object identifier.
func AlgorithmOf(oid string) (Algorithm, bool) {
	algorithm, known := algorithms[oid]
	return algorithm, known
}

const (
	oidECPublicKey = "1.2.840.10045.2.1"
	oidP256        = "1.2.840.10045.3.1.7"
	oidEd25519     = "1.3.101.112"
)

var curves = map[string]func() elliptic.Curve{
	"1.3.132.0.33":          elliptic.P224,
	oidP256:                 elliptic.P256,
	"1.3.132.0.34":          elliptic.P384,
	"1.3.132.0.35":          elliptic.P521,
	"1.3.36.3.3.2.8.1.1.7":  brainpool.P256r1,
	"1.3.36.3.3.2.8.1.1.11": brainpool.P384r1,
}

// ErrUnsupported means that a key is of a kind that cannot be checked here. It
// says nothing against the signature.
var ErrUnsupported = errors.New("unsupported kind of key")

// PublicKey holds a key of exactly one family.
type PublicKey struct {
	dsa     *dsa.PublicKey
	ecdsa   *ecdsa.PublicKey
	ed25519 ed25519.PublicKey
}

// Family is the kind of signature that the key makes.
func (k *PublicKey) Family() Family {
	switch {
	case k.dsa != nil:
		return DSA
	case k.ecdsa != nil:
		return ECDSA
	}
	return Ed25519
}

// ParsePublicKey reads a DER SubjectPublicKeyInfo.
func ParsePublicKey(der []byte) (*PublicKey, error) {
	var info struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}
	if _, err := asn1.Unmarshal(der, &info); err != nil {
		return nil, errors.New("neither a certificate nor a public key")
	}
	// crypto/x509 reads neither compressed points nor brainpool curves.
	if info.Algorithm.Algorithm.String() == oidECPublicKey {
		var curve asn1.ObjectIdentifier
		if _, err := asn1.Unmarshal(info.Algorithm.Parameters.FullBytes, &curve); err != nil {
			return nil, fmt.Errorf("%w: the curve has no name", ErrUnsupported)
		}
		return parsePoint(curve.String(), info.Key.Bytes)
	}
	key, err := x509.ParsePKIXPublicKey(der)
	switch key := key.(type) {
	case *dsa.PublicKey:
		return newDSAKey(key)
	case ed25519.PublicKey:
		return &PublicKey{ed25519: key}, nil
	case nil:
		return nil, fmt.Errorf("%w: %w", ErrUnsupported, err)
	}
	return nil, fmt.Errorf("%w: algorithm %s", ErrUnsupported, info.Algorithm.Algorithm)
}

// ParseDeviceKey reads a DOSIPAS level 2 key: a SubjectPublicKeyInfo, or a bare
// key of the algorithm or curve that oid names.
func ParseDeviceKey(oid string, key []byte) (*PublicKey, error) {
	switch {
	case oid == oidEd25519 && len(key) == ed25519.PublicKeySize:
		return &PublicKey{ed25519: key}, nil
	case len(key) > 0 && key[0] == 0x30:
		return ParsePublicKey(key)
	case oid == oidECPublicKey && (len(key) == 33 || len(key) == 65):
		// This identifier leaves the curve open, and UIC's modules name only P-256.
		return parsePoint(oidP256, key)
	}
	return parsePoint(oid, key)
}

//nolint:staticcheck // only the old elliptic functions serve compressed points and brainpool
func parsePoint(curveOID string, point []byte) (*PublicKey, error) {
	newCurve, known := curves[curveOID]
	if !known {
		return nil, fmt.Errorf("%w: curve %q", ErrUnsupported, curveOID)
	}
	curve := newCurve()
	x, y := elliptic.Unmarshal(curve, point)
	if x == nil {
		if curve.Params().B == nil { // brainpool's parameters lack what decompression needs
			return nil, fmt.Errorf("%w: not an uncompressed point on %s", ErrUnsupported, curve.Params().Name)
		}
		x, y = elliptic.UnmarshalCompressed(curve, point)
	}
	if x == nil {
		return nil, errors.New("the point is not on its curve")
	}
	return &PublicKey{ecdsa: &ecdsa.PublicKey{Curve: curve, X: x, Y: y}}, nil
}

func newDSAKey(key *dsa.PublicKey) (*PublicKey, error) {
	pBits, qBits := key.P.BitLen(), key.Q.BitLen()
	if pBits < 512 || pBits > 64*montgomery.MaxLimbs || (qBits != 160 && qBits != 224 && qBits != 256) {
		return nil, fmt.Errorf("%w: DSA with a p of %d and a q of %d bits", ErrUnsupported, pBits, qBits)
	}
	// With g or y of 1 or p-1, anyone could sign.
	last := new(big.Int).Sub(key.P, big.NewInt(1))
	for _, element := range []*big.Int{key.G, key.Y} {
		if key.P.Bit(0) == 0 || key.Q.Bit(0) == 0 || element.BitLen() < 2 || element.Cmp(last) >= 0 {
			return nil, errors.New("DSA key with numbers out of range")
		}
	}
	return &PublicKey{dsa: key}, nil
}

// Equal reports whether both are the same key, however each was encoded.
func (k *PublicKey) Equal(other *PublicKey) bool {
	switch {
	case k.Family() != other.Family():
		return false
	case k.dsa != nil:
		a, b := k.dsa, other.dsa
		return a.Y.Cmp(b.Y) == 0 && a.G.Cmp(b.G) == 0 && a.P.Cmp(b.P) == 0 && a.Q.Cmp(b.Q) == 0
	case k.ecdsa != nil:
		return k.ecdsa.Equal(other.ecdsa)
	}
	return k.ed25519.Equal(other.ed25519)
}
