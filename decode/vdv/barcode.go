package vdv

import (
	"errors"
	"fmt"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

const (
	tagSeveral   = 0xEF
	tagCount     = 0x90
	tagSignature = 0x9E
	tagRest      = 0x9A
	tagCAR       = 0x42
)

// Barcode is the envelope of a VDV barcode. It takes the key of CA to read what is inside.
type Barcode struct {
	Entitlements []SignedEntitlement `json:"entitlements"`
	// SAM is the certificate of the SAM that signed all entitlements.
	SAM SignedCertificate `json:"sam"`
	// CA is the sub-CA that signed that certificate.
	CA CAR `json:"ca"`
}

// SignedEntitlement is a signature that holds the first 106 bytes of an entitlement, and
// the rest in clear.
type SignedEntitlement struct {
	Signature Bytes `json:"signature"`
	Rest      Bytes `json:"rest"`
}

// IsBarcode reports whether data starts as a VDV barcode does.
func IsBarcode(data []byte) bool {
	// Even one signature makes either length take the long form.
	return len(data) >= 2 && (data[0] == tagSignature || data[0] == tagSeveral) && (data[1] == 0x81 || data[1] == 0x82)
}

// ParseBarcode reads the envelope of one entitlement or, under tag EF, of several. Only
// zero bytes may follow it.
func ParseBarcode(data []byte) (Barcode, error) {
	c, count := cursor.New(data), 1
	if len(data) > 0 && data[0] == tagSeveral {
		count = enterSeveral(&c, data)
	}
	var b Barcode
	for i := 0; i < count && c.Err() == nil; i++ {
		b.Entitlements = append(b.Entitlements, SignedEntitlement{wire.Expect(&c, tagSignature), wire.Expect(&c, tagRest)})
	}
	if b.SAM = readCertificate(&c, wire.Expect(&c, tagCertificate)); b.SAM.Signature == nil {
		c.Fail(ErrUnsigned)
	}
	reference := wire.Fixed(&c, tagCAR, wire.Expect(&c, tagCAR), len(b.CA))
	copy(b.CA[:], reference.Rest())
	if wire.End(&c); c.Err() != nil {
		return Barcode{}, fmt.Errorf("VDV barcode: %w", c.Err())
	}
	return b, nil
}

// enterSeveral moves c to the first entitlement inside tag EF and returns their number.
func enterSeveral(c *cursor.Cursor, data []byte) int {
	wire.Enter(c, data, tagSeveral)
	field := wire.Fixed(c, tagCount, wire.Expect(c, tagCount), 1)
	count := int(field.Uint8())
	if count == 0 {
		c.Fail(errors.New("no entitlement"))
	}
	return count
}

// Open recovers the entitlement with the key of the SAM. Its errors include
// [ErrBadSignature] and [ErrHashMismatch], which comes with as much as is readable. Any
// other error means that the signature holds but the content is malformed.
func (s *SignedEntitlement) Open(sam *PublicKey) (Entitlement, error) {
	content, err := s.Recover(sam)
	if err != nil {
		claimed, _ := readEntitlement(content) // tampering outranks the faults that it causes
		return claimed, err
	}
	return ParseEntitlement(content)
}

// Recover is [SignedEntitlement.Open] without the parsing: it returns the signed bytes.
func (s *SignedEntitlement) Recover(sam *PublicKey) ([]byte, error) {
	return sam.recoverMessage(s.Signature, s.Rest)
}

// Open runs all steps below the sub-CA and fails on the first fault. The separate steps
// let a caller cache the SAM's key and show what a tampered barcode claims.
func (b *Barcode) Open(ca *PublicKey) (Certificate, []Entitlement, error) {
	sam, err := b.SAM.Open(ca)
	if err != nil {
		return Certificate{}, nil, fmt.Errorf("SAM certificate: %w", err)
	}
	if sam.IsCA() {
		return Certificate{}, nil, errors.New("SAM certificate: the holder is a CA")
	}
	entitlements := make([]Entitlement, len(b.Entitlements))
	for i := range entitlements {
		if entitlements[i], err = b.Entitlements[i].Open(sam.Key); err != nil {
			return Certificate{}, nil, fmt.Errorf("entitlement %d: %w", i+1, err)
		}
	}
	return sam, entitlements, nil
}

// Encode gives the barcode's bytes, under tag EF if there are several entitlements.
func (b *Barcode) Encode() ([]byte, error) {
	var w wire.Writer
	switch count := len(b.Entitlements); count {
	case 0:
		return nil, errors.New("VDV barcode: no entitlement")
	case 1:
		b.write(&w)
	default:
		w.Nested(tagSeveral, func() {
			w.Nested(tagCount, func() { w.Uint(uint32(count), 1) })
			b.write(&w)
		})
	}
	return w.Result()
}

func (b *Barcode) write(w *wire.Writer) {
	for _, e := range b.Entitlements {
		w.Element(tagSignature, e.Signature)
		w.Element(tagRest, e.Rest)
	}
	w.Encoded(b.SAM.Encode())
	w.Element(tagCAR, b.CA[:])
}
