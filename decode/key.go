package decode

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// KeyName is how a barcode refers to a key: "uic:<RICS>:<id>" with neither part
// padded by zeros, or "vdv:<CA reference in hex>". Several keys can share a name.
type KeyName string

// UICKeyName names the key id of a UIC security provider.
func UICKeyName(provider int, id string) KeyName {
	return KeyName("uic:" + strconv.Itoa(provider) + ":" + normalKeyID(id))
}

// VDVKeyName names a VDV certificate authority.
func VDVKeyName(reference [8]byte) KeyName {
	return KeyName("vdv:" + strings.ToUpper(hex.EncodeToString(reference[:])))
}

func normalKeyID(id string) string {
	id = strings.ToUpper(strings.Trim(id, " \t\r\n\x00"))
	if trimmed := strings.TrimLeft(id, "0"); trimmed != "" || id == "" {
		return trimmed
	}
	return "0"
}

// ParseKeyName reads a name as people write it: "uic:5211:1", "5211/00001",
// "vdv:4445564456110221" or the bare CA reference.
func ParseKeyName(text string) (KeyName, error) {
	lower := strings.ToLower(strings.TrimSpace(text))
	if reference, err := hex.DecodeString(strings.TrimPrefix(lower, "vdv:")); err == nil && len(reference) == 8 {
		return VDVKeyName([8]byte(reference)), nil
	}
	parts := strings.FieldsFunc(strings.TrimPrefix(lower, "uic:"), func(r rune) bool { return strings.ContainsRune(":/-", r) })
	if len(parts) == 2 {
		if provider, err := strconv.ParseUint(strings.TrimSpace(parts[0]), 10, 16); err == nil {
			return UICKeyName(int(provider), parts[1]), nil
		}
	}
	return "", fmt.Errorf("key name %q: want uic:<RICS>:<key id> or vdv:<CA reference as 16 hex digits>", text)
}

// IsVDV tells a VDV certificate authority's name from a UIC key's.
func (n KeyName) IsVDV() bool { return strings.HasPrefix(string(n), "vdv:") }

// Hash is the digest that a key signs with.
type Hash string

// The digests in use.
const (
	SHA1   Hash = "SHA-1"
	SHA224 Hash = "SHA-224"
	SHA256 Hash = "SHA-256"
	SHA384 Hash = "SHA-384"
	SHA512 Hash = "SHA-512"
)

// Key is a public key with what its publisher says about it. It is plain data:
// encoding/json stores it without loss, and later releases read that form.
type Key struct {
	// Name is just "vdv:" for a VDV certificate that only its root can open and
	// whose file name does not tell. A Keyring names VDV keys by their content.
	Name KeyName `json:"name"`
	// Material is a DER SubjectPublicKeyInfo for UIC, and the certificate as
	// published (tag 7F21) for VDV.
	Material []byte `json:"material"`
	// Hash is empty where the publisher names none.
	Hash  Hash   `json:"hash,omitempty"`
	Owner string `json:"owner,omitempty"`
	// ValidFrom and ValidUntil are the first and last second in which a UIC key
	// may sign, or zero where not stated. A VDV certificate carries its own dates.
	ValidFrom  time.Time `json:"valid_from,omitzero"`
	ValidUntil time.Time `json:"valid_until,omitzero"`
	// Forged is the key list's keyForged: the key counts as revoked at all times.
	Forged bool `json:"forged,omitempty"`
	// TrustSets are the caller's names for groups of keys, such as "dtvg". They
	// are handed on in [Signer] and never change a signature's status.
	TrustSets []string `json:"trust_sets,omitempty"`
}

// Fingerprint is the SHA-256 of the key material, in hex.
func (k Key) Fingerprint() string {
	sum := sha256.Sum256(k.Material)
	return hex.EncodeToString(sum[:])
}

// Revocation withdraws the keys of one name for controls at or after From. A
// revoked VDV root takes its sub-CAs with it.
type Revocation struct {
	Key KeyName `json:"key"`
	// Fingerprint, if set, spares other keys of the same name.
	Fingerprint string `json:"fingerprint,omitempty"`
	// From is zero for a key that was never good.
	From time.Time `json:"from,omitzero"`
}

// KeyProblem is an entry that was skipped or is doubtful. The other entries
// remain usable.
type KeyProblem struct {
	// Source is the file and the entry in it, or the key's name.
	Source string
	Reason string
}

func (p KeyProblem) String() string { return p.Source + ": " + p.Reason }
