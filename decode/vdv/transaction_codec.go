package vdv

import (
	"errors"
	"fmt"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv/internal/wire"
)

const (
	tagGeneral         = 0x89
	tagRide            = 0x8B
	tagStatusChange    = 0x8D
	tagSupplement      = 0x92
	tagProductSequence = 0x9A

	generalSize      = 27
	rideSize         = 51
	statusChangeSize = 24
	cardIDSize       = 6
)

// ParseTransaction reads a card transaction with its outer tag. Tag 92 may be inside it
// or follow it. It does not allocate unless there are unknown elements.
func ParseTransaction(data []byte) (Transaction, error) {
	var t Transaction
	if err := t.parse(data); err != nil {
		return Transaction{}, fmt.Errorf("card transaction: %w", err)
	}
	return t, nil
}

func (t *Transaction) parse(data []byte) error {
	c := cursor.New(data)
	t.Kind = TransactionKind(c.Uint8())
	if c.Err() == nil && t.Kind.String() == "" {
		return fmt.Errorf("unknown tag %02X, want F1, F3, F4, F6, F7, F9 or FA", uint8(t.Kind))
	}
	body := wire.Value(&c)
	end := c.Offset()
	if wire.At(&c, tagSupplement) {
		t.takeSupplement(wire.Expect(&c, tagSupplement))
	}
	if wire.End(&c); c.Err() != nil {
		return c.Err()
	}
	// Starting over keeps the offsets in errors counted from the outer tag.
	c = cursor.New(data[:end])
	c.Bytes(end - len(body))
	return t.parseBody(&c)
}

func (t *Transaction) parseBody(c *cursor.Cursor) error {
	var hasGeneral, hasSubject bool
	once := func(seen *bool, tag uint16) {
		if *seen {
			c.Fail(wire.Repeated(tag))
		}
		*seen = true
	}
	for c.Len() > 0 {
		switch tag, value := wire.Next(c); {
		case tag == tagGeneral:
			once(&hasGeneral, tag)
			t.readGeneral(wire.Fixed(c, tag, value, generalSize))
		case tag == tagProductPart:
			t.ProductPart = orNil(value)
		case tag == tagRide && t.Kind == KindRide:
			once(&hasSubject, tag)
			t.readRide(wire.Fixed(c, tag, value, rideSize))
		case tag == tagStatusChange && t.Kind.changesEntitlement():
			once(&hasSubject, tag)
			t.readChange(wire.Fixed(c, tag, value, statusChangeSize))
		case tag == tagProductSequence && t.Kind == KindIssued:
			field := wire.Fixed(c, tag, value, 4)
			t.ProductSequence = field.Uint32()
		case tag == tagSupplement:
			t.takeSupplement(value)
		default:
			t.Other = append(t.Other, Element{Tag(tag), orNil(value)})
		}
	}
	switch {
	case c.Err() != nil:
		return c.Err()
	case !hasGeneral:
		return wire.Missing(tagGeneral)
	case !hasSubject && t.Kind == KindRide:
		return wire.Missing(tagRide)
	case !hasSubject && t.Kind.changesEntitlement():
		return wire.Missing(tagStatusChange)
	}
	return nil
}

func (t *Transaction) readGeneral(c cursor.Cursor) {
	t.ApplicationSequence = c.Uint16()
	t.ID = readTransactionID(&c)
	t.Origin = readOrigin(&c)
	t.Type = TransactionType(c.Uint8())
}

func (t *Transaction) readRide(c cursor.Cursor) {
	t.readSubject(&c)
	t.Ride = Ride{
		Line: c.Uint16(), LineVariant: c.Uint8(),
		Trip: c.Uint24(), TripOrg: readOrg(&c),
		StartTime: DateTime(c.Uint32()), StartPlace: readPlace(&c), StartSequence: c.Uint16(),
		PreviousTime: DateTime(c.Uint32()), PreviousPlace: readPlace(&c),
	}
	t.readMAC(&c)
}

func (t *Transaction) readChange(c cursor.Cursor) {
	t.readSubject(&c)
	t.Change = StatusChange{Status(c.Uint8()), Status(c.Uint8()), c.Uint8()}
	t.readMAC(&c)
}

func (t *Transaction) readSubject(c *cursor.Cursor) {
	t.Sequence = c.Uint16()
	t.Entitlement, t.Product = readIDs(c)
}

func (t *Transaction) readMAC(c *cursor.Cursor) {
	copy(t.MAC[:], c.Bytes(len(t.MAC)))
	t.KeyVersion = c.Uint8()
}

// takeSupplement reads tag 92 in NRW's format. Other PVs may fill it differently.
func (t *Transaction) takeSupplement(value []byte) {
	if len(value) != 2+cardIDSize || Tag(value[0]) != TagPVData || value[1] != cardIDSize {
		t.Other = append(t.Other, Element{tagSupplement, orNil(value)})
		return
	}
	c := cursor.New(value[2:])
	t.Card = CardID{c.Uint32(), readOrg(&c)}
}

// Encode gives the transaction with its outer tag, followed by tag 92 if Card is set.
func (t *Transaction) Encode() ([]byte, error) {
	if t.Kind.String() == "" {
		return nil, errors.New("card transaction: unknown kind")
	}
	var w wire.Writer
	w.Nested(uint16(t.Kind), func() {
		w.Nested(tagGeneral, func() { t.writeGeneral(&w) })
		w.Element(tagProductPart, t.ProductPart)
		if t.Kind == KindIssued {
			w.Nested(tagProductSequence, func() { w.Uint32(t.ProductSequence) })
		}
		if t.Kind == KindRide {
			t.writeSubject(&w, tagRide, t.Ride.write)
		} else if t.Kind.changesEntitlement() {
			t.writeSubject(&w, tagStatusChange, t.Change.write)
		}
		for _, e := range t.Other {
			w.Element(uint16(e.Tag), e.Value)
		}
	})
	if t.Card != (CardID{}) {
		w.Nested(tagSupplement, func() {
			w.Nested(uint16(TagPVData), func() {
				w.Uint32(t.Card.Number)
				w.Uint16(uint16(t.Card.Org))
			})
		})
	}
	return w.Result()
}

func (t *Transaction) writeGeneral(w *wire.Writer) {
	w.Uint16(t.ApplicationSequence)
	t.ID.write(w)
	writeOrigin(w, t.Origin)
	w.Uint8(uint8(t.Type))
}

func (t *Transaction) writeSubject(w *wire.Writer, tag uint16, writeDetails func(*wire.Writer)) {
	w.Nested(tag, func() {
		w.Uint16(t.Sequence)
		writeIDs(w, t.Entitlement, t.Product)
		writeDetails(w)
		w.Bytes(t.MAC[:])
		w.Uint8(t.KeyVersion)
	})
}

func (r Ride) write(w *wire.Writer) {
	w.Uint16(r.Line)
	w.Uint8(r.LineVariant)
	w.Uint24(r.Trip)
	w.Uint16(uint16(r.TripOrg))
	w.Uint32(uint32(r.StartTime))
	r.StartPlace.write(w)
	w.Uint16(r.StartSequence)
	w.Uint32(uint32(r.PreviousTime))
	r.PreviousPlace.write(w)
}

func (s StatusChange) write(w *wire.Writer) { w.Bytes([]byte{uint8(s.Old), uint8(s.New), s.Synchron}) }
