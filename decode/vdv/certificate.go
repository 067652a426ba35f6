package vdv

import (
	"bytes"
	"errors"
	"fmt"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

// CAR names a certification authority: country (2 letters), "VDV", purpose, serial and year.
type CAR [8]byte

// String is upper-case hex, as in VDV's directory.
func (r CAR) String() string { return fmt.Sprintf("%X", r[:]) }

// MarshalText writes [CAR.String].
func (r CAR) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

func (r CAR) purpose() byte { return r[5] }

// IsTest reports whether the authority belongs to a test PKI of level 1 or 2.
func (r CAR) IsTest() bool {
	switch r.purpose() {
	case 0x12, 0x13, 0x14, 0x15, 0x18, 0x19:
		return true
	}
	return false
}

// IsRoot reports whether the purpose is that of a root, in production or test.
func (r CAR) IsRoot() bool {
	switch r.purpose() {
	case 0x10, 0x12, 0x14, 0x18:
		return true
	}
	return false
}

// Algorithm is the content of an object identifier, without tag and length.
type Algorithm string

// The algorithms that certificates name for their key.
const (
	AlgorithmISO9796 Algorithm = "\x2B\x24\x03\x04\x02\x02\x01"
	AlgorithmPKCS1   Algorithm = "\x2A\x86\x48\x86\xF7\x0D\x01\x01\x05"
)

// MarshalText writes hex.
func (a Algorithm) MarshalText() ([]byte, error) { return Bytes(a).MarshalText() }

const (
	applicationName = "VDV_KA"
	holderSize      = 12
	exponentSize    = 4
)

// Certificate is the content of the certificate of a root, a sub-CA or a SAM.
type Certificate struct {
	// Profile is 7 for a root, 3 for a sub-CA and 4 for a SAM.
	Profile uint8 `json:"profile"`
	Signer  CAR   `json:"signer"`
	// The holder is either a CA or a SAM. The other field is zero.
	CA  CAR       `json:"ca,omitzero"`
	SAM SAMHolder `json:"sam,omitzero"`
	// Role is 0x30 for a CA and 0x22 for a SAM.
	Role uint8 `json:"role"`
	// Expiry is the last day of validity.
	Expiry    Date       `json:"expiry"`
	Algorithm Algorithm  `json:"algorithm"`
	Key       *PublicKey `json:"-"`
}

// SAMHolder identifies a SAM. Its organisations need not be a ticket's KVP.
type SAMHolder struct {
	Org Org `json:"org"`
	// ExpiryMonth is YYMM in BCD.
	ExpiryMonth uint16 `json:"-"`
	// Start is the first day of validity. The format has no century and is read as 20YY.
	Start  Date   `json:"start"`
	Owner  Org    `json:"owner"`
	Number uint32 `json:"number"` // 24 bits
}

// IsCA reports whether the holder is a root or a sub-CA.
func (c *Certificate) IsCA() bool { return c.CA != CAR{} }

// ParseCertificateContent reads the fixed fields that a certificate's signature covers.
func ParseCertificateContent(content []byte) (Certificate, error) {
	c := cursor.New(content)
	certificate := Certificate{Profile: c.Uint8()}
	copy(certificate.Signer[:], c.Bytes(len(CAR{})))
	certificate.readHolder(c.Bytes(holderSize))
	if string(c.Bytes(len(applicationName))) != applicationName {
		c.Fail(errors.New("not a VDV_KA certificate"))
	}
	certificate.Role = c.Uint8()
	certificate.Expiry = Date(c.Uint32())
	certificate.Algorithm = Algorithm(c.Bytes(algorithmSize(c.Peek(), certificate.Profile)))
	modulus, exponent := c.Bytes(c.Len()-exponentSize), c.Uint32()
	err := c.Err()
	if err == nil {
		certificate.Key, err = NewPublicKey(modulus, exponent)
	}
	if err != nil {
		return Certificate{}, fmt.Errorf("certificate content: %w", err)
	}
	return certificate, nil
}

func (c *Certificate) readHolder(holder []byte) {
	if name, isCA := bytes.CutPrefix(holder, make([]byte, holderSize-len(CAR{}))); isCA {
		c.CA = CAR(name)
		return
	}
	field := cursor.New(holder)
	c.SAM = SAMHolder{readOrg(&field), field.Uint16(), Date(0x20<<24 | field.Uint24()), readOrg(&field), field.Uint24()}
}

// algorithmSize finds the end of the algorithm, which has no length of its own. Behind an
// unknown one, the key has the size that the profile implies.
func algorithmSize(algorithmAndKey []byte, profile uint8) int {
	for _, known := range []Algorithm{AlgorithmISO9796, AlgorithmPKCS1} {
		if bytes.HasPrefix(algorithmAndKey, []byte(known)) {
			return len(known)
		}
	}
	modulusSize := 128
	switch profile {
	case 3:
		modulusSize = 192
	case 7:
		modulusSize = 248
	}
	return max(0, len(algorithmAndKey)-modulusSize-exponentSize)
}

// Encode gives the content that a CA signs.
func (c *Certificate) Encode() ([]byte, error) {
	if c.Key == nil {
		return nil, errors.New("certificate has no key")
	}
	var w wire.Writer
	w.Uint8(c.Profile)
	w.Bytes(c.Signer[:])
	if c.IsCA() {
		w.Zeros(holderSize - len(c.CA))
		w.Bytes(c.CA[:])
	} else {
		w.Uint16(uint16(c.SAM.Org))
		w.Uint16(c.SAM.ExpiryMonth)
		w.Uint24(uint32(c.SAM.Start) & 0xFFFFFF)
		w.Uint16(uint16(c.SAM.Owner))
		w.Uint24(c.SAM.Number)
	}
	w.Text(applicationName)
	w.Uint8(c.Role)
	w.Uint32(uint32(c.Expiry))
	w.Bytes([]byte(c.Algorithm))
	w.Bytes(c.Key.modulus)
	w.Uint32(c.Key.exponent)
	return w.Result()
}
