package decode

import (
	"cmp"
	"crypto"
	"fmt"
	"slices"
	"time"

	"kontrollwerk/decode/internal/signature"
	"kontrollwerk/decode/vdv"
)

// Signer is a key of a [Keyring]: a UIC key or a VDV certificate authority. Where
// the key was given several times, it joins what all its entries say.
type Signer struct {
	Name        KeyName `json:"name"`
	Fingerprint string  `json:"fingerprint"`
	Owner       string  `json:"owner,omitempty"`
	// ValidFrom and ValidUntil span all stated periods. They are zero if none is
	// stated, and for a VDV root, whose expiry is not enforced.
	ValidFrom  time.Time `json:"valid_from,omitzero"`
	ValidUntil time.Time `json:"valid_until,omitzero"`
	// Revoked holds from RevokedFrom, which is zero for a forged key.
	Revoked     bool      `json:"revoked,omitempty"`
	RevokedFrom time.Time `json:"revoked_from,omitzero"`
	// Test marks an authority in or below a VDV test PKI.
	Test bool `json:"test,omitempty"`
	// TrustSets is sorted. A VDV sub-CA also has those of the root that signed it.
	TrustSets []string `json:"trust_sets,omitempty"`
}

// InTrustSet reports whether the key belongs to a set. A nil Signer is in none.
func (s *Signer) InTrustSet(name string) bool { return s != nil && slices.Contains(s.TrustSets, name) }

func (s *Signer) revoke(from time.Time) {
	if !s.Revoked || from.Before(s.RevokedFrom) {
		s.Revoked, s.RevokedFrom = true, from
	}
}

func (s *Signer) joinTrustSets(names []string) {
	s.TrustSets = slices.Compact(slices.Sorted(slices.Values(slices.Concat(s.TrustSets, names))))
}

// ringKey is a Signer that is ready to verify.
type ringKey struct {
	Signer
	uic    *signature.PublicKey
	hashes []crypto.Hash // that its entries name
	vdv    vdv.Certificate
}

// join adds what one entry says about the key.
func (k *ringKey) join(entry Key, revocations map[KeyName][]Revocation) {
	fingerprint := entry.Fingerprint()
	if k.Fingerprint == "" || fingerprint < k.Fingerprint { // whatever the order of entries
		k.Fingerprint = fingerprint
	}
	k.Owner = max(k.Owner, entry.Owner)
	if !entry.ValidFrom.IsZero() && (k.ValidFrom.IsZero() || entry.ValidFrom.Before(k.ValidFrom)) {
		k.ValidFrom = entry.ValidFrom
	}
	if entry.ValidUntil.After(k.ValidUntil) {
		k.ValidUntil = entry.ValidUntil
	}
	k.joinTrustSets(entry.TrustSets)
	if entry.Forged {
		k.revoke(time.Time{})
	}
	for _, revocation := range slices.Concat(revocations[entry.Name], revocations[k.Name]) {
		if revocation.Fingerprint == "" || revocation.Fingerprint == fingerprint {
			k.revoke(revocation.From)
		}
	}
}

// Keyring is an immutable set of trusted keys. A nil Keyring is empty.
type Keyring struct {
	byName map[KeyName][]*ringKey
}

// NewKeyring trusts the keys that it is given, in any order, except those that it
// reports as skipped, such as a VDV sub-CA whose signature fails under its root.
func NewKeyring(keys []Key, revocations []Revocation) (*Keyring, []KeyProblem) {
	builder := ringBuilder{ring: Keyring{map[KeyName][]*ringKey{}}, revocations: map[KeyName][]Revocation{}}
	for _, revocation := range revocations {
		builder.revocations[revocation.Key] = append(builder.revocations[revocation.Key], revocation)
	}
	var certificates []Key
	for _, key := range keys {
		if key.Name.IsVDV() {
			certificates = append(certificates, key)
		} else if err := builder.addUIC(key); err != nil {
			builder.report(key, "skipped: "+err.Error())
		}
	}
	builder.addVDV(certificates)
	return &builder.ring, builder.problems
}

// Signers lists the trusted keys, ordered by name. Do not change their TrustSets.
func (r *Keyring) Signers() []Signer {
	if r == nil {
		return nil
	}
	var signers []Signer
	for name, keys := range r.byName {
		for _, key := range keys {
			if key.Name == name {
				signers = append(signers, key.Signer)
			}
		}
	}
	slices.SortFunc(signers, func(a, b Signer) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Fingerprint, b.Fingerprint))
	})
	return signers
}

// HasTrustSet reports whether any key belongs to the set.
func (r *Keyring) HasTrustSet(name string) bool {
	return slices.ContainsFunc(r.Signers(), func(s Signer) bool { return s.InTrustSet(name) })
}

func (r *Keyring) find(name KeyName) []*ringKey {
	if r == nil {
		return nil
	}
	return r.byName[name]
}

type ringBuilder struct {
	ring        Keyring
	revocations map[KeyName][]Revocation
	roots       []*ringKey
	problems    []KeyProblem
}

func (b *ringBuilder) report(key Key, reason string) {
	b.problems = append(b.problems, KeyProblem{fmt.Sprintf("%s (%.12s)", key.Name, key.Fingerprint()), reason})
}

func (b *ringBuilder) addUIC(entry Key) error {
	name, err := ParseKeyName(string(entry.Name))
	if err != nil {
		return err
	}
	hash, known := hashes[entry.Hash]
	if !known && entry.Hash != "" {
		return fmt.Errorf("unknown hash %q", entry.Hash)
	}
	public, err := signature.ParsePublicKey(entry.Material)
	if err != nil {
		return err
	}
	key := b.findOrAdd(name, &ringKey{Signer: Signer{Name: name}, uic: public}, func(k *ringKey) bool { return k.uic.Equal(public) })
	key.join(entry, b.revocations)
	if known && !slices.Contains(key.hashes, hash) {
		key.hashes = append(key.hashes, hash)
	}
	return nil
}

func (b *ringBuilder) findOrAdd(name KeyName, key *ringKey, same func(*ringKey) bool) *ringKey {
	if i := slices.IndexFunc(b.ring.byName[name], same); i >= 0 {
		return b.ring.byName[name][i]
	}
	b.ring.byName[name] = append(b.ring.byName[name], key)
	return key
}
