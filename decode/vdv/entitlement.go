package vdv

import (
	"bytes"
	"errors"
	"fmt"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

const (
	tagProductData = 0x85
	tagProductPart = 0x8A

	entitlementMark = "VDV"
	trailerSize     = len(entitlementMark) + 2
	// The signature holds 106 bytes, and the trailer must stay readable beside it.
	minEntitlementSize = 106 + trailerSize
)

// Entitlement is a static entitlement (statische Berechtigung): the ticket in a barcode.
type Entitlement struct {
	ID         EntitlementID `json:"id"`
	Product    ProductID     `json:"product"`
	ValidFrom  DateTime      `json:"valid_from"`
	ValidUntil DateTime      `json:"valid_until"`
	Data       ProductData   `json:"product_data"`
	Issue      Origin        `json:"issue"`
	// ProductPart is tag 8A, which TLV-EFS leaves empty.
	ProductPart Bytes `json:"product_part,omitempty"`
	// ProductSequence (berProdLogSAMSeqNummer) counts the SAM's issuances for the PV.
	ProductSequence uint32        `json:"product_sequence"`
	KeyVersion      uint8         `json:"key_version"`
	Transaction     TransactionID `json:"transaction"`
	// ExtraFill counts fill bytes beyond those that the minimum size calls for.
	ExtraFill int     `json:"extra_fill,omitempty"`
	Version   Version `json:"version"`
}

// Version is the release of the standard that the issuer names, such as 0x1107.
type Version uint16

// MarshalText writes four hex digits.
func (v Version) MarshalText() ([]byte, error) { return fmt.Appendf(nil, "%04x", uint16(v)), nil }

// ParseEntitlement reads a static entitlement as it is after signature recovery.
func ParseEntitlement(data []byte) (Entitlement, error) {
	e, err := readEntitlement(data)
	if err != nil {
		return Entitlement{}, fmt.Errorf("static entitlement: %w", err)
	}
	return e, nil
}

// readEntitlement returns the fields before a fault along with it.
func readEntitlement(data []byte) (e Entitlement, err error) {
	// The trailer is found from the end, because fill does not always stop at the minimum.
	end := max(0, len(data)-trailerSize)
	c := cursor.New(data[:end])
	e.ID, e.Product = readIDs(&c)
	e.ValidFrom, e.ValidUntil = DateTime(c.Uint32()), DateTime(c.Uint32())
	e.Data = ParseProductData(wire.Expect(&c, tagProductData))
	e.Issue = readOrigin(&c)
	e.ProductPart = orNil(wire.Expect(&c, tagProductPart))
	e.ProductSequence = c.Uint32()
	e.KeyVersion = c.Uint8()
	e.Transaction = readTransactionID(&c)
	if c.Err() != nil {
		return e, c.Err()
	}
	e.ExtraFill = max(0, end-max(c.Offset(), minEntitlementSize-trailerSize))
	version, marked := bytes.CutPrefix(data[end:], []byte(entitlementMark))
	if !marked {
		return e, errors.New("does not end in VDV and a version")
	}
	e.Version = Version(version[0])<<8 | Version(version[1])
	return e, nil
}

// Encode gives the bytes that a SAM signs, filled to at least 111.
func (e *Entitlement) Encode() ([]byte, error) {
	var w wire.Writer
	writeIDs(&w, e.ID, e.Product)
	w.Uint32(uint32(e.ValidFrom))
	w.Uint32(uint32(e.ValidUntil))
	w.Nested(tagProductData, func() { e.Data.write(&w) })
	writeOrigin(&w, e.Issue)
	w.Element(tagProductPart, e.ProductPart)
	w.Uint32(e.ProductSequence)
	w.Uint8(e.KeyVersion)
	e.Transaction.write(&w)
	w.Zeros(minEntitlementSize - trailerSize - w.Len())
	w.Zeros(e.ExtraFill)
	w.Text(entitlementMark)
	w.Uint16(uint16(e.Version))
	return w.Result()
}

// orNil makes an empty value equal to an absent one.
func orNil(data []byte) Bytes {
	if len(data) == 0 {
		return nil
	}
	return data
}
