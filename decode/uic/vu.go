package uic

import (
	"encoding/binary"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/vdv"
)

// VU is DB's record 0080VU: the parts of a ticket that are valid in local transport,
// with what it takes to make VDV entitlements of them.
type VU struct {
	Terminal     uint16          `json:"terminal"`
	SAM          uint32          `json:"sam"` // 24 bits
	Persons      uint8           `json:"persons"`
	Entitlements []VUEntitlement `json:"entitlements"`
}

// VUEntitlement is one product (EFS) of a VU.
type VUEntitlement struct {
	Number        uint32       `json:"number"`
	KVP           uint16       `json:"kvp"`
	ProductNumber uint16       `json:"product_number"`
	PV            uint16       `json:"product_org"`
	ValidFrom     vdv.DateTime `json:"valid_from"`
	ValidUntil    vdv.DateTime `json:"valid_until"`
	PriceCents    uint32       `json:"price_cents"` // 24 bits
	SAMSequence   uint32       `json:"sam_sequence"`
	// Areas are whole TLV-EFS list elements: tag DC, length and value.
	Areas asn.Octets `json:"areas"`
	// ProductData is nil but in a rare variant, which has the TLV-EFS elements of tag 85 in
	// place of price, sequence and areas.
	ProductData asn.Octets `json:"product_data,omitempty"`
}

const (
	vuEntitlementMinSize = 20
	vuProductDataTag     = 0x85 // as the start of a price it would mean over 87,000 euros
)

func parseVU(record Record) (*VU, error) {
	if record.Version != 1 {
		return nil, unknownVersion(record.Version)
	}
	c := cursor.New(record.Data)
	vu := &VU{Terminal: c.Uint16(), SAM: c.Uint24(), Persons: c.Uint8()}
	count := int(c.Uint8())
	vu.Entitlements = make([]VUEntitlement, 0, min(count, c.Len()/vuEntitlementMinSize))
	for ; count > 0 && c.Err() == nil; count-- {
		e := VUEntitlement{
			Number: c.Uint32(), KVP: c.Uint16(),
			ProductNumber: c.Uint16(), PV: c.Uint16(),
			ValidFrom: vdv.DateTime(c.Uint32()), ValidUntil: vdv.DateTime(c.Uint32()),
		}
		if c.Len() > 0 && c.Peek()[0] == vuProductDataTag {
			c.Uint8()
			e.ProductData = c.Bytes(int(c.Uint8()))
		} else {
			e.PriceCents, e.SAMSequence, e.Areas = c.Uint24(), c.Uint32(), c.Bytes(int(c.Uint8()))
		}
		vu.Entitlements = append(vu.Entitlements, e)
	}
	if err := c.Err(); err != nil {
		return nil, err
	}
	return vu, nil
}

// Record writes vu as 0080VU.
func (vu *VU) Record() (Record, error) {
	var w fieldWriter
	w.binary("terminal", uint32(vu.Terminal), 2)
	w.binary("SAM", vu.SAM, 3)
	w.binary("persons", uint32(vu.Persons), 1)
	w.binary("number of entitlements", uint32(len(vu.Entitlements)), 1)
	for _, e := range vu.Entitlements {
		w.binary("number", e.Number, 4)
		w.binary("KVP", uint32(e.KVP), 2)
		w.binary("product", uint32(e.ProductNumber), 2)
		w.binary("PV", uint32(e.PV), 2)
		w.binary("start", uint32(e.ValidFrom), 4)
		w.binary("end", uint32(e.ValidUntil), 4)
		if e.ProductData != nil {
			w.binary("tag", vuProductDataTag, 1)
			w.binary("length of the product data", uint32(len(e.ProductData)), 1)
			w.data = append(w.data, e.ProductData...)
			continue
		}
		w.check(e.PriceCents>>16 != vuProductDataTag, "price")
		w.binary("price", e.PriceCents, 3)
		w.binary("SAM sequence", e.SAMSequence, 4)
		w.binary("length of the areas", uint32(len(e.Areas)), 1)
		w.data = append(w.data, e.Areas...)
	}
	return w.record(RecordVU, 1)
}

func (w *fieldWriter) binary(name string, value uint32, size int) {
	w.check(value>>(8*size) == 0, name)
	w.data = append(w.data, binary.BigEndian.AppendUint32(nil, value)[4-size:]...)
}
