// Package nrwefs reads NRW-KA-EFS, the product data of older chip cards in North
// Rhine-Westphalia, and converts it to and from its predecessor, NRW-EFS. It also has
// the card and SAM numbers of both.
//
// Nothing marks NRW-KA-EFS, so product data count as such when they start with a valid time and the
// lengths add up. The document that defines NRW-EFS was not available, and these readings are ours:
//   - The text's fields are separated by "/". Its validity is day.month[.year]-day.month[.year]. A
//     missing year follows from the Verfallszeitpunkt, with the start at most a year before the
//     end.
//   - The bytes follow the order of the conversion table.
//   - A Servicekennung outside the listed ranges is an error, as is a sequence number above
//     0xFFFFFF, which footnote 20 misprints.
//   - A printed card number's check digit is the Luhn digit of its 18 digits. The example of
//     chapter 4 is no card number: its organisation is too large.
package nrwefs

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/internal/wire"
)

const maxTextSize = 85

// Data is the value of tag 85 in an NRW-KA-EFS.
type Data struct {
	Created vdv.DateTime `json:"created"`
	// Text (berTicketteil_NRW) has at most 85 characters. SplitText gives its fields.
	Text string `json:"text"`
	// Holder belongs to a personal ticket. On others it is nil or zero.
	Holder *Holder `json:"holder,omitempty"`
}

// Holder is what a personal ticket says of its holder beside the name.
type Holder struct {
	Sex vdv.Sex `json:"sex"`
	// Birth has the century 00 if it was converted from NRW-EFS.
	Birth vdv.Date `json:"birth,omitempty"`
}

// Parse reads the value of tag 85. Nothing marks the layout, so Parse is strict enough
// to tell it from others: the time must exist and the lengths must add up.
func Parse(value []byte) (Data, error) {
	c := cursor.New(value)
	d := Data{Created: vdv.DateTime(c.Uint32())}
	if !d.Created.Valid() {
		c.Fail(errors.New("no time of creation"))
	}
	d.Text = wire.Text(c.Bytes(int(c.Uint8())))
	if c.Len() > 0 {
		d.Holder = &Holder{vdv.Sex(c.Uint8()), vdv.Date(c.Uint32())}
	}
	if c.Len() > 0 {
		c.Fail(fmt.Errorf("%d bytes too many", c.Len()))
	}
	if err := errors.Join(c.Err(), checkText(d.Text)); err != nil {
		return Data{}, fmt.Errorf("NRW-KA-EFS: %w", err)
	}
	return d, nil
}

// Encode gives the value of tag 85.
func (d *Data) Encode() ([]byte, error) {
	var w wire.Writer
	w.Fail(checkText(d.Text))
	w.Uint32(uint32(d.Created))
	w.Uint8(uint8(utf8.RuneCountInString(d.Text)))
	w.Text(d.Text)
	if d.Holder != nil {
		w.Uint8(uint8(d.Holder.Sex))
		w.Uint32(uint32(d.Holder.Birth))
	}
	return w.Result()
}

// MarshalJSON adds the fields of the text.
func (d Data) MarshalJSON() ([]byte, error) {
	type stored Data
	return json.Marshal(struct {
		stored
		Fields
	}{stored(d), SplitText(d.Text)})
}

func checkText(text string) error {
	if size := utf8.RuneCountInString(text); size > maxTextSize {
		return fmt.Errorf("the Ticketteil has %d characters, at most %d fit", size, maxTextSize)
	}
	if strings.Contains(text, "@") {
		return errors.New("the Ticketteil contains its own terminator, @")
	}
	return nil
}

// Fields are the parts of a ticket's text.
type Fields struct {
	TicketType string `json:"ticket_type"`
	// PriceLevel is a room number in VRR and VRS, and "NRW-Netz" in the NRW tariff.
	PriceLevel string `json:"price_level"`
	Validity   string `json:"validity"`
	// Extras is "1K", "IC", "1K_IC" or empty.
	Extras string `json:"extras,omitempty"`
	// Name is the surname followed by the given name.
	Name    string `json:"name,omitempty"`
	Remarks string `json:"remarks,omitempty"`
}

// SplitText cuts a ticket's text at its slashes. Fields that it lacks stay empty.
func SplitText(text string) (f Fields) {
	fields := []*string{&f.TicketType, &f.PriceLevel, &f.Validity, &f.Extras, &f.Name, &f.Remarks}
	for i, part := range strings.SplitN(text, "/", len(fields)) {
		*fields[i] = strings.TrimSpace(part)
	}
	return f
}

// Room is the room number (Raumnummer), if the price level is one.
func (f Fields) Room() (room uint32, ok bool) {
	number, err := strconv.ParseUint(f.PriceLevel, 10, 24)
	if err != nil {
		return 0, false
	}
	return uint32(number), true
}

// FirstClass reports whether the ticket includes the supplement for first class.
func (f Fields) FirstClass() bool { return strings.Contains(f.Extras, "1K") }
