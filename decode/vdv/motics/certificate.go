package motics

import (
	"crypto/x509"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/internal/wire"
)

const (
	tagCertificate          = 0x7F21
	tagBody                 = 0x7F4E
	tagCertificateSignature = 0x5F37
	tagSigner               = 0x42
	tagHolder               = 0x5F20
	tagValidFrom            = 0x5F25
	tagValidUntil           = 0x5F24
	tagPublicKey            = 0x7F49
	tagPoint                = 0x86
)

// OID is the content of an object identifier, without tag and length.
type OID string

// The algorithms and curves that can be checked.
const (
	ECDSAWithSHA256 OID = "\x2A\x86\x48\xCE\x3D\x04\x03\x02"
	ECDSAWithSHA384 OID = "\x2A\x86\x48\xCE\x3D\x04\x03\x03"
	P256            OID = "\x2A\x86\x48\xCE\x3D\x03\x01\x07"
	BrainpoolP256r1 OID = "\x2B\x24\x03\x03\x02\x08\x01\x01\x07"
	BrainpoolP384r1 OID = "\x2B\x24\x03\x03\x02\x08\x01\x01\x0B"
)

// MarshalText writes the dotted form, or hex if o is malformed.
func (o OID) MarshalText() ([]byte, error) {
	var parsed x509.OID
	if parsed.UnmarshalBinary([]byte(o)) == nil {
		return parsed.MarshalText()
	}
	return vdv.Bytes(o).MarshalText()
}

// Certificate is the certificate of a device.
type Certificate struct {
	// Signer is 1 for a root or 2 for a sub-CA, followed by its name.
	Signer vdv.Bytes `json:"signer"`
	// Holder is 3, the owner's organisation (2 bytes) and the id of the secure element.
	Holder     vdv.Bytes `json:"holder"`
	ValidFrom  vdv.Date  `json:"valid_from"`
	ValidUntil vdv.Date  `json:"valid_until"`
	Algorithm  OID       `json:"algorithm"`
	Curve      OID       `json:"curve"`
	Point      vdv.Bytes `json:"point"`
	Signature  vdv.Bytes `json:"signature"`
}

// DeviceID is the id of the secure element, or nil if the holder is not a device.
func (c *Certificate) DeviceID() []byte {
	const deviceKind, idOffset = 3, 3
	if c == nil || len(c.Holder) <= idOffset || c.Holder[0] != deviceKind {
		return nil
	}
	return c.Holder[idOffset:]
}

func parseCertificate(value []byte) (*Certificate, error) {
	certificate := &Certificate{}
	return certificate, wire.Each(value, func(in *cursor.Cursor, tag uint16, value []byte) {
		switch tag {
		case tagBody:
			wire.Within(in, tag, value, certificate.takeFromBody)
		case tagCertificateSignature:
			certificate.Signature = value
		}
	})
}

func (c *Certificate) takeFromBody(in *cursor.Cursor, tag uint16, value []byte) {
	switch tag {
	case tagSigner:
		c.Signer = value
	case tagHolder:
		c.Holder = value
	case tagValidFrom:
		c.ValidFrom = date(value)
	case tagValidUntil:
		c.ValidUntil = date(value)
	case tagOID:
		c.Algorithm = OID(value)
	case tagPublicKey:
		wire.Within(in, tag, value, c.takeFromKey)
	}
}

func (c *Certificate) takeFromKey(_ *cursor.Cursor, tag uint16, value []byte) {
	switch tag {
	case tagOID:
		c.Curve = OID(value)
	case tagPoint:
		c.Point = value
	}
}

// date gives zero for any form but BCD YYYYMMDD, which leaves the validity unchecked.
func date(value []byte) vdv.Date {
	if c := cursor.New(value); c.Len() == 4 {
		return vdv.Date(c.Uint32())
	}
	return 0
}

func (c *Certificate) write(w *wire.Writer) {
	w.Nested(tagCertificate, func() {
		w.Nested(tagBody, func() {
			w.Optional(tagSigner, c.Signer)
			w.Optional(tagHolder, c.Holder)
			w.Nested(tagValidFrom, func() { w.Uint32(uint32(c.ValidFrom)) })
			w.Nested(tagValidUntil, func() { w.Uint32(uint32(c.ValidUntil)) })
			w.Optional(tagOID, []byte(c.Algorithm))
			w.Nested(tagPublicKey, func() {
				w.Optional(tagOID, []byte(c.Curve))
				w.Optional(tagPoint, c.Point)
			})
		})
		w.Optional(tagCertificateSignature, c.Signature)
	})
}
