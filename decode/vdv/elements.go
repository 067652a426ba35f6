package vdv

import (
	"bytes"
	"encoding/json"
	"unicode"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

const (
	basicSize        = 17
	passengerMinSize = 5
)

// Class is a ServiceKlasse_CODE. Zero means not given.
type Class uint8

// The classes.
const (
	FirstClass        Class = 1
	SecondClass       Class = 2
	FirstClassUpgrade Class = 3
)

// Basic is tag DA (Grundlegende Daten). Zero in any field means not given.
type Basic struct {
	Payment           uint8         `json:"payment"`
	PassengerType     uint8         `json:"passenger_type"`
	Companions        [2]Companions `json:"companions"`
	TransportCategory uint8         `json:"transport_category"`
	Class             Class         `json:"class"`
	PriceCents        uint32        `json:"price_cents"` // 24 bits
	// VAT is in hundredths of a percent, though some issuers write whole percent.
	VAT          uint16 `json:"vat"`
	PriceLevel   uint8  `json:"price_level"`
	SalesProduct uint32 `json:"sales_product"` // 24 bits
}

// Companions (Mitnahme) are people or things that travel along.
type Companions struct {
	Type  uint8 `json:"type"`
	Count uint8 `json:"count"`
}

func parseBasic(value []byte) *Basic {
	c := cursor.New(value)
	return &Basic{
		Payment:           c.Uint8(),
		PassengerType:     c.Uint8(),
		Companions:        [2]Companions{{c.Uint8(), c.Uint8()}, {c.Uint8(), c.Uint8()}},
		TransportCategory: c.Uint8(),
		Class:             Class(c.Uint8()),
		PriceCents:        c.Uint24(),
		VAT:               c.Uint16(),
		PriceLevel:        c.Uint8(),
		SalesProduct:      c.Uint24(),
	}
}

func (b *Basic) write(w *wire.Writer) {
	w.Uint8(b.Payment)
	w.Uint8(b.PassengerType)
	for _, companions := range b.Companions {
		w.Uint8(companions.Type)
		w.Uint8(companions.Count)
	}
	w.Uint8(b.TransportCategory)
	w.Uint8(uint8(b.Class))
	w.Uint24(b.PriceCents)
	w.Uint16(b.VAT)
	w.Uint8(b.PriceLevel)
	w.Uint24(b.SalesProduct)
}

// Sex is a Geschlecht_CODE. Zero means not given.
type Sex uint8

// The sexes.
const (
	Male    Sex = 1
	Female  Sex = 2
	Diverse Sex = 3
)

// Passenger is tag DB (Fahrgast).
type Passenger struct {
	Sex   Sex  `json:"sex"`
	Birth Date `json:"birth,omitempty"`
	// Name is the text as issued, without NUL padding. ParseName splits it.
	Name string `json:"name,omitempty"`
	// Padding counts the NUL bytes after the name.
	Padding int `json:"-"`
}

// MarshalJSON adds the parts of the name to the fields.
func (p Passenger) MarshalJSON() ([]byte, error) {
	type fields Passenger
	return json.Marshal(struct {
		fields
		Parts Name `json:"name_parts,omitzero"`
	}{fields(p), ParseName(p.Name)})
}

func parsePassenger(value []byte) *Passenger {
	c := cursor.New(value)
	p := &Passenger{Sex: Sex(c.Uint8()), Birth: Date(c.Uint32())}
	name := bytes.TrimRight(c.Peek(), "\x00")
	p.Name, p.Padding = wire.Text(name), c.Len()-len(name)
	return p
}

func (p *Passenger) write(w *wire.Writer) {
	w.Uint8(uint8(p.Sex))
	w.Uint32(uint32(p.Birth))
	w.Text(p.Name)
	w.Zeros(p.Padding)
}

// IDMediumType is the kind of document, as a rule a letter: 'P' is an identity card.
type IDMediumType uint8

// MarshalText writes the letter, or two hex digits for any other code.
func (t IDMediumType) MarshalText() ([]byte, error) {
	if letter := wire.Text([]byte{byte(t)}); unicode.IsLetter([]rune(letter)[0]) {
		return []byte(letter), nil
	}
	return Tag(t).MarshalText()
}

// IDMedium is tag D7 (Identifikationsmedium): the document that the holder must show.
type IDMedium struct {
	Type IDMediumType `json:"type"`
	// Number is the end of the document's number. VRR pads it with leading spaces.
	Number string `json:"number"`
	// OldTag means that the element has its former tag, E0.
	OldTag bool `json:"old_tag,omitempty"`
}

func (m *IDMedium) tag() Tag {
	if m.OldTag {
		return TagOldIDMedium
	}
	return TagIDMedium
}

func (m *IDMedium) write(w *wire.Writer) {
	w.Uint8(uint8(m.Type))
	w.Text(m.Number)
}
