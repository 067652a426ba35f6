package vdv

import (
	"encoding/hex"
	"fmt"
	"strconv"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

// Bytes is binary data that JSON shows as hex.
type Bytes []byte

// MarshalText writes hex.
func (b Bytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, b), nil }

// Tag names a TLV element.
type Tag uint16

func (t Tag) String() string { return fmt.Sprintf("%02X", uint16(t)) }

// MarshalText writes upper-case hex, as the specifications do.
func (t Tag) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// Element is a TLV element that is kept without being interpreted.
type Element struct {
	Tag   Tag   `json:"tag"`
	Value Bytes `json:"value"`
}

// Org is a VDV organisation id.
type Org uint16

const testOrgOffset = 0x8000

// IsTest reports whether o is a test id, which is the real id plus 32768.
func (o Org) IsTest() bool { return o&testOrgOffset != 0 }

// Production is the real id that belongs to o.
func (o Org) Production() Org { return o &^ testOrgOffset }

// EntitlementID (Berechtigung_ID) is unique within the seller, the KVP.
type EntitlementID struct {
	Number uint32 `json:"number"`
	KVP    Org    `json:"kvp"`
}

// String is "vdv:<KVP>:<number>".
func (id EntitlementID) String() string { return joinID("vdv:", id.KVP, id.Number) }

// ProductID (EFMProdukt_ID) is unique within the product's owner, the PV.
type ProductID struct {
	Number uint16 `json:"number"`
	PV     Org    `json:"pv"`
}

// String is "<PV>:<number>".
func (id ProductID) String() string { return joinID("", id.PV, uint32(id.Number)) }

func joinID(prefix string, org Org, number uint32) string {
	text := append(make([]byte, 0, 24), prefix...)
	text = append(strconv.AppendUint(text, uint64(org), 10), ':')
	return string(strconv.AppendUint(text, uint64(number), 10))
}

// Terminal (Terminal_ID) names a device or server.
type Terminal struct {
	Type   uint8  `json:"type"`
	Number uint16 `json:"number"`
	Org    Org    `json:"org"`
}

// Place (Ort_ID) says where something happened. The zero value means no place.
type Place struct {
	Type   uint8  `json:"type"`
	Number uint32 `json:"number"` // 24 bits
	Org    Org    `json:"org"`
}

// Origin says who made a transaction, with what, when and where.
type Origin struct {
	Operator Org      `json:"operator"`
	Terminal Terminal `json:"terminal"`
	Time     DateTime `json:"time"`
	Place    Place    `json:"place"`
}

// TransactionID (NM_Transaktion_ID) is the number of a SAM and the value of its counter.
type TransactionID struct {
	Sequence uint32 `json:"sequence"`
	SAM      uint32 `json:"sam"` // 24 bits
}

func readOrg(c *cursor.Cursor) Org { return Org(c.Uint16()) }

func readIDs(c *cursor.Cursor) (EntitlementID, ProductID) {
	return EntitlementID{c.Uint32(), readOrg(c)}, ProductID{c.Uint16(), readOrg(c)}
}

func writeIDs(w *wire.Writer, id EntitlementID, product ProductID) {
	w.Uint32(id.Number)
	w.Uint16(uint16(id.KVP))
	w.Uint16(product.Number)
	w.Uint16(uint16(product.PV))
}

func readPlace(c *cursor.Cursor) Place { return Place{c.Uint8(), c.Uint24(), readOrg(c)} }

func (p Place) write(w *wire.Writer) {
	w.Uint8(p.Type)
	w.Uint24(p.Number)
	w.Uint16(uint16(p.Org))
}

func readOrigin(c *cursor.Cursor) Origin {
	return Origin{
		Operator: readOrg(c),
		Terminal: Terminal{c.Uint8(), c.Uint16(), readOrg(c)},
		Time:     DateTime(c.Uint32()),
		Place:    readPlace(c),
	}
}

func writeOrigin(w *wire.Writer, o Origin) {
	w.Uint16(uint16(o.Operator))
	w.Uint8(o.Terminal.Type)
	w.Uint16(o.Terminal.Number)
	w.Uint16(uint16(o.Terminal.Org))
	w.Uint32(uint32(o.Time))
	o.Place.write(w)
}

func readTransactionID(c *cursor.Cursor) TransactionID { return TransactionID{c.Uint32(), c.Uint24()} }

func (id TransactionID) write(w *wire.Writer) {
	w.Uint32(id.Sequence)
	w.Uint24(id.SAM)
}
