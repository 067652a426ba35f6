// Package motics reads and checks the copy-protection container that a phone wraps
// around a VDV barcode (Motics, VDV-Barcode mobile+).
//
// The container's specification is not public and no real sample is known. The layout
// follows the zuegli decoder, and has been tested on synthetic bytes only.
//
// The keys and rules of the certificate chain are not public, so anyone can make a container that
// passes. A failed check is evidence of a copy; a passed one does not prove a genuine phone. The
// rules for binding, age and dates are this project's inference.
package motics

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"time"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/internal/wire"
)

const (
	tagContainer  = 0x7F70
	tagIdentifier = 0x5F71
	tagVersion    = 0x5F72
	tagDeviceID   = 0x5F73
	tagRandom     = 0x5F74
	tagTimeStamp  = 0x5F75
	tagTimeOffset = 0x5F76
	tagBarcode    = 0x5F77
	tagSignature  = 0x5F78
	tagOID        = 0x06
)

// Container is tag 7F70. Only Barcode is sure to be present.
type Container struct {
	Identifier string  `json:"identifier"`
	Version    Version `json:"version"`
	// DeviceID names the phone's secure element.
	DeviceID  vdv.Bytes `json:"device_id,omitempty"`
	Random    vdv.Bytes `json:"random,omitempty"`
	TimeStamp time.Time `json:"time_stamp,omitzero"`
	// TimeOffset is kept raw, since its unit and sign are not known.
	TimeOffset vdv.Bytes `json:"time_offset,omitempty"`
	// Barcode is a whole VDV barcode, for [vdv.ParseBarcode].
	Barcode     vdv.Bytes    `json:"-"`
	Algorithm   OID          `json:"algorithm,omitempty"`
	Signature   vdv.Bytes    `json:"signature,omitempty"`
	Certificate *Certificate `json:"certificate,omitempty"`
	// Other holds unknown elements.
	Other []vdv.Element `json:"other,omitempty"`

	// received is what the device signed, as it arrived.
	received []byte
}

// Version is major × 100000 + minor × 1000 + patch.
type Version uint32

// MarshalText writes major.minor.patch.
func (v Version) MarshalText() ([]byte, error) {
	return fmt.Appendf(nil, "%d.%d.%d", v/100000, v/1000%100, v%1000), nil
}

// Is reports whether data starts as a container does.
func Is(data []byte) bool {
	return bytes.HasPrefix(data, []byte{tagContainer >> 8, tagContainer & 0xFF})
}

// Parse reads a container. The result points into data.
func Parse(data []byte) (*Container, error) {
	container, seen := &Container{}, map[uint16]bool{}
	c := cursor.New(data)
	for wire.Enter(&c, data, tagContainer); c.Len() > 0; {
		start := c.Offset()
		tag, value := wire.Next(&c)
		if !container.take(&c, tag, value) {
			container.Other = append(container.Other, vdv.Element{Tag: vdv.Tag(tag), Value: value})
			continue
		}
		if seen[tag] {
			c.Fail(wire.Repeated(tag))
		}
		seen[tag] = true
		if tag != tagSignature && tag != tagCertificate {
			container.received = append(container.received, data[start:c.Offset()]...)
		}
	}
	if len(container.Barcode) == 0 {
		c.Fail(wire.Missing(tagBarcode))
	}
	if c.Err() != nil {
		return nil, fmt.Errorf("container of Motics: %w", c.Err())
	}
	return container, nil
}

// take stores a known element and reports a fault in it to in.
func (c *Container) take(in *cursor.Cursor, tag uint16, value []byte) (known bool) {
	switch tag {
	case tagIdentifier:
		c.Identifier = string(value)
	case tagVersion:
		c.Version = Version(number(in, tag, value))
	case tagDeviceID:
		c.DeviceID = value
	case tagRandom:
		c.Random = value
	case tagTimeStamp:
		c.TimeStamp = time.Unix(int64(number(in, tag, value)), 0).UTC()
	case tagTimeOffset:
		c.TimeOffset = value
	case tagBarcode:
		c.Barcode = value
	case tagOID:
		c.Algorithm = OID(value)
	case tagSignature:
		c.Signature = value
	case tagCertificate:
		var err error
		if c.Certificate, err = parseCertificate(value); err != nil {
			in.Fail(fmt.Errorf("device certificate: %w", err))
		}
	default:
		return false
	}
	return true
}

// number reads an unsigned integer of any length whose value fits 32 bits.
func number(in *cursor.Cursor, tag uint16, value []byte) (n uint32) {
	if len(bytes.TrimLeft(value, "\x00")) > 4 {
		in.Fail(fmt.Errorf("tag %02X holds a number of more than 32 bits", tag))
	}
	for _, b := range value {
		n = n<<8 | uint32(b)
	}
	return n
}

// SignedData encodes the elements that a device signs: 5F71 to 5F77 and the algorithm.
func (c *Container) SignedData() ([]byte, error) {
	var w wire.Writer
	w.Element(tagIdentifier, []byte(c.Identifier))
	w.Nested(tagVersion, func() { w.Uint32(uint32(c.Version)) })
	w.Optional(tagDeviceID, c.DeviceID)
	w.Optional(tagRandom, c.Random)
	if seconds := c.TimeStamp.Unix(); !c.TimeStamp.IsZero() {
		if seconds < 0 || seconds > math.MaxUint32 {
			w.Fail(errors.New("time stamp lies outside 1970 to 2106"))
		}
		w.Nested(tagTimeStamp, func() { w.Uint32(uint32(seconds)) })
	}
	w.Optional(tagTimeOffset, c.TimeOffset)
	w.Element(tagBarcode, c.Barcode)
	w.Optional(tagOID, []byte(c.Algorithm))
	return w.Result()
}

// Encode gives tag 7F70. Signature must have been made over [Container.SignedData].
func (c *Container) Encode() ([]byte, error) {
	var w wire.Writer
	w.Nested(tagContainer, func() {
		w.Encoded(c.SignedData())
		w.Optional(tagSignature, c.Signature)
		if c.Certificate != nil {
			c.Certificate.write(&w)
		}
		for _, e := range c.Other {
			w.Element(uint16(e.Tag), e.Value)
		}
	})
	return w.Result()
}
