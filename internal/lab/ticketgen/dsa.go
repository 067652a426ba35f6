package ticketgen

import (
	"crypto/sha256"
	"crypto/x509/pkix"
	_ "embed"
	"encoding/asn1"
	"encoding/pem"
	"math/big"
	"sync"
)

// The domain parameters were made for this package with `openssl genpkey -genparam`.
var (
	//go:embed dsa1024.pem
	parameters1024 []byte
	//go:embed dsa2048.pem
	parameters2048 []byte

	group1024 = sync.OnceValue(func() *dsaGroup { return newGroup(parameters1024) })
	group2048 = sync.OnceValue(func() *dsaGroup { return newGroup(parameters2048) })

	oidDSA = asn1.ObjectIdentifier{1, 2, 840, 10040, 4, 1}
)

// dsaGroup signs quickly by adding up each nonce from three stored parts, whose
// powers are known. That gives away the private key, so it is for test keys only.
type dsaGroup struct {
	parameters struct{ P, Q, G *big.Int }
	parts      [3][256]struct{ nonce, power *big.Int }
}

func newGroup(file []byte) *dsaGroup {
	group := new(dsaGroup)
	block, _ := pem.Decode(file)
	must(asn1.Unmarshal(block.Bytes, &group.parameters))
	p, g := group.parameters.P, group.parameters.G
	for i := range group.parts {
		seed := sha256.Sum256([]byte{byte(i)})
		step := new(big.Int).SetBytes(seed[:])
		stepPower := new(big.Int).Exp(g, step, p)
		nonce, power := step, stepPower
		for j := range group.parts[i] {
			group.parts[i][j].nonce, group.parts[i][j].power = nonce, power
			nonce, power = new(big.Int).Add(nonce, step), mulMod(power, stepPower, p)
		}
	}
	return group
}

func mulMod(x, y, modulus *big.Int) *big.Int {
	product := new(big.Int).Mul(x, y)
	return product.Mod(product, modulus)
}

type dsaKey struct {
	*dsaGroup
	x *big.Int
}

func (g *dsaGroup) newKey(secret []byte) (key *dsaKey, publicKeyInfo []byte) {
	x := new(big.Int).SetBytes(secret)
	x.Mod(x, g.parameters.Q)
	y := must(asn1.Marshal(new(big.Int).Exp(g.parameters.G, x, g.parameters.P)))
	return &dsaKey{g, x}, must(asn1.Marshal(struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}{
		pkix.AlgorithmIdentifier{Algorithm: oidDSA, Parameters: asn1.RawValue{FullBytes: must(asn1.Marshal(g.parameters))}},
		asn1.BitString{Bytes: y, BitLength: 8 * len(y)},
	}))
}

// sign follows FIPS 186-4, 4.6.
func (k *dsaKey) sign(digest []byte) (r, s *big.Int) {
	p, q := k.parameters.P, k.parameters.Q
	first := k.parts[0][digest[0]]
	nonce, power := new(big.Int).Set(first.nonce), first.power
	for i := 1; i < len(k.parts); i++ {
		part := k.parts[i][digest[i]]
		nonce, power = nonce.Add(nonce, part.nonce), mulMod(power, part.power, p)
	}
	r = power.Mod(power, q)
	s = new(big.Int).SetBytes(digest[:min(len(digest), q.BitLen()/8)])
	s.Add(s, new(big.Int).Mul(k.x, r))
	return r, mulMod(s, nonce.ModInverse(nonce.Mod(nonce, q), q), q)
}
