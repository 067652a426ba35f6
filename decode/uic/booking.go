package uic

import (
	"errors"
	"time"

	"kontrollwerk/decode/internal/cursor"
)

// Booking is DB's record 0080BL.
type Booking struct {
	// Version is 2 or 3.
	Version   int            `json:"version"`
	OrderKind string         `json:"order_kind"`
	Trips     []Trip         `json:"trips"`
	Fields    []BookingField `json:"fields"`
}

// Trip is one direction of a Booking.
type Trip struct {
	// Certificate is only in version 2.
	Certificate string `json:"certificate,omitempty"`
	// ValidFrom is 00:00:00 of the first day and ValidUntil 23:59:59 of the last, German time.
	// Either is zero if unreadable.
	ValidFrom  time.Time `json:"valid_from,omitzero"`
	ValidUntil time.Time `json:"valid_until,omitzero"`
	Serial     string    `json:"serial"`
}

// BookingField is a named value of a Booking.
type BookingField struct {
	// ID is "S" and three digits.
	ID    string `json:"id"`
	Value string `json:"value"`
}

// The fields of a Booking that Summary draws on.
const (
	BookingFare  = "S001"
	BookingClass = "S014" // "S1" or "S2"
	BookingName  = "S028" // given name, "#", surname
)

// Field is the value of the field with that id, or empty.
func (k *Booking) Field(id string) string {
	for _, field := range k.Fields {
		if field.ID == id {
			return field.Value
		}
	}
	return ""
}

const tripDateLayout = "02012006"

// tripSizes are the widths of a trip's certificate and serial, by version.
var tripSizes = map[int]struct{ certificate, serial int }{2: {22, 8}, 3: {0, 10}}

func (b *Barcode) parseBooking(record Record) (*Booking, error) {
	sizes, known := tripSizes[record.Version]
	if !known {
		return nil, unknownVersion(record.Version)
	}
	c := cursor.New(record.Data)
	k := &Booking{Version: record.Version, OrderKind: readPadded(&c, 2)}
	k.Trips = make([]Trip, readNumber(&c, 1))
	for i := range k.Trips {
		k.Trips[i] = Trip{
			Certificate: readPadded(&c, sizes.certificate),
			ValidFrom:   compactTime(c.Bytes(len(tripDateLayout))),
			ValidUntil:  endOfDay(compactTime(c.Bytes(len(tripDateLayout)))),
			Serial:      readPadded(&c, sizes.serial),
		}
	}
	count := readNumber(&c, 2)
	if err := c.Err(); err != nil {
		return nil, err
	}
	k.Fields = make([]BookingField, 0, count)
	for range count {
		field := BookingField{ID: readPadded(&c, 4)}
		field.Value = asUTF8(string(c.Bytes(readNumber(&c, 4))))
		if err := c.Err(); err != nil {
			b.warn("record %s: %d of %d fields were read: %v", RecordBooking, len(k.Fields), count, err)
			break
		}
		k.Fields = append(k.Fields, field)
	}
	return k, nil
}

func readNumber(c *cursor.Cursor, size int) int {
	value, ok := number(c.Bytes(size))
	if !ok {
		c.Fail(errors.New("expected a number before this place"))
	}
	return value
}

// Record writes k as 0080BL.
func (k *Booking) Record() (Record, error) {
	sizes, known := tripSizes[k.Version]
	if !known {
		return Record{}, unknownVersion(k.Version)
	}
	var w fieldWriter
	w.padded("order kind", k.OrderKind, 2)
	w.digits("number of trips", len(k.Trips), 1)
	for _, trip := range k.Trips {
		w.padded("certificate", trip.Certificate, sizes.certificate)
		w.time("first day", trip.ValidFrom, tripDateLayout)
		w.time("last day", trip.ValidUntil, tripDateLayout)
		w.padded("serial", trip.Serial, sizes.serial)
	}
	w.digits("number of fields", len(k.Fields), 2)
	for _, field := range k.Fields {
		w.padded("field id", field.ID, 4)
		w.counted(field.ID, field.Value)
	}
	return w.record(RecordBooking, k.Version)
}

// Identity is DB's record 0080ID: the document that the passenger had to show until 2016.
type Identity struct {
	// Kind is 1 credit card, 4 BahnCard, 7 debit card, 9 identity card or 10 passport.
	Kind int `json:"kind"`
	// Number is the last four digits.
	Number string `json:"number"`
}

const identityVersion = 2

func parseIdentity(record Record) (*Identity, error) {
	if record.Version != 1 && record.Version != identityVersion {
		return nil, unknownVersion(record.Version)
	}
	c := cursor.New(record.Data)
	id := &Identity{Kind: readNumber(&c, 2), Number: readPadded(&c, c.Len())}
	if err := c.Err(); err != nil {
		return nil, err
	}
	return id, nil
}

// Record writes id as 0080ID.
func (id Identity) Record() (Record, error) {
	var w fieldWriter
	w.digits("kind", id.Kind, 2)
	w.padded("number", id.Number, 4)
	return w.record(RecordIdentity, identityVersion)
}
