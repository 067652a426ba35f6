package vdv

import (
	"bytes"
	"slices"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

// RMV is the part of RMV's fixed layout that has no place in a TLV-EFS. The layout has no public
// specification: it is the one that the zuegli decoder knows.
type RMV struct {
	// From and To are tariff points.
	From uint32 `json:"from"`
	To   uint32 `json:"to"`
}

const rmvSize = 68

// parseRMV goes by the size, the sex and the birth date, since nothing marks the layout. A
// TLV-EFS starts with one of BER's private tags.
func parseRMV(data []byte) (d ProductData, ok bool) {
	if len(data) != rmvSize || data[0] >= 0xC0 {
		return d, false
	}
	c := cursor.New(data)
	d = ProductData{Raw: data, Opaque: true, RMV: new(RMV)}
	c.Bytes(1)
	d.RMV.From = c.Uint24()
	c.Bytes(3)
	d.RMV.To = c.Uint24()
	c.Bytes(13)
	d.Basic = &Basic{PriceLevel: c.Uint8(), PriceCents: c.Uint24(), VAT: c.Uint16()}
	c.Bytes(5)
	name := bytes.Trim(c.Bytes(25), "\x00 ")
	d.Passenger = &Passenger{Name: wire.Text(name), Sex: Sex(c.Uint8()), Birth: Date(c.Uint32())}
	_, isBCD := wire.FromBCD(uint32(d.Passenger.Birth))
	isText := !slices.ContainsFunc(name, func(b byte) bool { return b < ' ' })
	return d, d.Passenger.Sex <= Diverse && isBCD && isText
}
