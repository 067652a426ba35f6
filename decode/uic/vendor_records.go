package uic

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/uic/asn"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/berlin"
)

const (
	germanDay    = "02.01.2006"
	germanMinute = "02.01.2006 15:04"
)

// textFields splits a run of fields, each an id, a length in digits and that much text. Lengths
// count bytes, or with some issuers characters. A field that says "null" is left out.
func textFields(data []byte, idSize, lengthSize int) (map[string]string, error) {
	fields, err := splitFields(data, idSize, lengthSize, func(_ []byte, length int) int { return length })
	if err != nil {
		return splitFields(data, idSize, lengthSize, func(rest []byte, length int) int {
			if size := skipCharacters(rest, length); utf8.RuneCount(rest[:size]) == length {
				return size
			}
			return length + len(rest)
		})
	}
	return fields, nil
}

func splitFields(data []byte, idSize, lengthSize int, sizeOf func(rest []byte, length int) int) (map[string]string, error) {
	fields, c := map[string]string{}, cursor.New(data)
	for c.Err() == nil && !isPadding(c.Peek()) {
		id := string(c.Bytes(idSize))
		length, ok := number(c.Bytes(lengthSize))
		if !ok {
			c.Fail(errOtherLayout)
		}
		if value := asUTF8(string(c.Bytes(sizeOf(c.Peek(), length)))); value != "null" {
			fields[id] = trimPadding(value)
		}
	}
	if c.Err() != nil {
		return nil, errOtherLayout
	}
	return fields, nil
}

// isoLayouts also take a fraction of a second.
var isoLayouts = []string{
	"2006-01-02 15:04", time.DateTime, "2006-01-02T15:04", "2006-01-02T15:04:05", time.DateOnly,
	time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02 15:04:05Z07:00", "2006-01-02 15:04Z07:00",
}

func (v *Vendor) readTI(data []byte) error {
	fields, err := textFields(data, 3, 4)
	v.ProductName = fields["001"]
	return cmp.Or(err, v.setValidity(fields["002"], fields["003"], berlin.Location, isoLayouts...))
}

func (v *Vendor) readPA(data []byte) error {
	fields, err := textFields(data, 3, 4)
	v.setHolder(fields["001"], "", "")
	return err
}

// readCzech reads the record of ČD, and OneTicket's, which has other ids for the same facts.
func (v *Vendor) readCzech(data []byte) error {
	fields, err := textFields(data, 2, 3)
	v.TicketID = fields["KK"]
	v.setHolder(cmp.Or(fields["KJ"], fields["JP"]), fields["DN"], "02012006")
	from, until := cmp.Or(fields["OD"], fields["PO"]), cmp.Or(fields["DO"], fields["PD"])
	return cmp.Or(err, v.setValidity(from, until, berlin.Location, germanMinute, "020120061504"))
}

func (v *Vendor) readOeBB(data []byte) error {
	var fields struct {
		From  string `json:"V"`
		Until string `json:"B"`
	}
	if json.Unmarshal(trimPadding(data), &fields) != nil {
		return errors.New("it is no JSON object of times") // the library's error may quote the content
	}
	return v.setValidity(fields.From, fields.Until, time.UTC, "0601021504")
}

// readVORTicket reads two times, a route code, four zones and a reference.
func (v *Vendor) readVORTicket(data []byte) error {
	c := cursor.New(data)
	from, until := c.Bytes(len(germanMinute)), c.Bytes(len(germanMinute))
	c.Bytes(3 + 4*5)
	v.TicketID = readPadded(&c, 20)
	return cmp.Or(c.Err(), v.setValidity(string(from), string(until), berlin.Location, germanMinute))
}

// readVORHolder reads a contract and a customer number, the sex, the birth date, a document,
// and the name as title|first|middle|last|suffix.
func (v *Vendor) readVORHolder(data []byte) error {
	const birthStart, birthEnd, nameStart = 49, 57, 69 // in characters
	text := []rune(asUTF8(string(data)))
	if len(text) < nameStart {
		return errors.New("it ends before the name")
	}
	if name := strings.Split(string(text[nameStart:]), "|"); len(name) == 5 {
		v.setHolder(name[3], string(text[birthStart:birthEnd]), "02012006")
		v.Holder.FirstName = trimPadding(name[1])
	}
	return nil
}

// readIVU reads the binary elements of Dutch bus operators: a tag, a length and a value.
func (v *Vendor) readIVU(data []byte) error {
	const tagProduct, tagTicket, tagValidity, pnrSize = 1, 2, 3, 15
	c := cursor.New(data)
	for c.Len() > 0 && c.Err() == nil {
		tag := c.Uint8()
		value := cursor.New(c.Bytes(int(c.Uint8())))
		switch tag {
		case tagProduct:
			v.ProductNumber = asn.Some(int(value.Uint16()))
		case tagTicket:
			v.TicketID = readPadded(&value, pnrSize)
		case tagValidity:
			from, until := vdv.DateTime(value.Uint32()).Time(), vdv.DateTime(value.Uint32()).Time()
			v.Validity = Validity{From: from, Until: until, HasFromTime: !from.IsZero(), HasUntilTime: !until.IsZero()}
		}
		if err := cmp.Or(c.Err(), value.Err()); err != nil {
			return fmt.Errorf("tag %d: %w", tag, err)
		}
	}
	return nil
}

// layoutST01 is a U_TLAY with one value a line, so it is data and not text for the eye.
const layoutST01 = "ST01"

func (v *Vendor) readST01(l *Layout) error {
	line := func(number int) string { return l.textIn(zone{number, 0, lastColumn}) }
	v.TicketID, v.ProductName = line(0), line(1)
	v.setHolder(line(9), line(6), time.DateOnly)
	return v.setValidity(line(7), line(8), berlin.Location, germanDay, germanMinute)
}
