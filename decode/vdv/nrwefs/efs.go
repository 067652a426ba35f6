package nrwefs

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"

	"kontrollwerk/decode/internal/cursor"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/internal/wire"
)

// EFS is a ticket in the format NRW-EFS, with its card and SAM. BCD fields are held as
// their digits.
type EFS struct {
	Card       Number `json:"card"`
	CardExpiry string `json:"card_expiry"` // YYMM
	CardStart  string `json:"card_start"`  // YYMMDD
	SAMExpiry  string `json:"sam_expiry"`  // YYMMDD
	SAMStart   string `json:"sam_start"`   // YYMMDD

	// Expiry (Verfallszeitpunkt) is the start of the eighth day after the last valid one.
	Expiry   string  `json:"expiry"` // YYYYMMDDhhmm
	Operator vdv.Org `json:"operator"`
	// Service (Servicekennung) is the product number plus 100000.
	Service uint32 `json:"service"`
	Price   string `json:"price"`   // 8 digits, unused
	Created string `json:"created"` // YYYYMMDDhhmm
	// Validation (Entwertungszähler) is FE if usable and FF if blocked.
	Validation uint8     `json:"validation"`
	ZDInfo     vdv.Bytes `json:"zd_info"`

	Text     string `json:"text"`
	SAM      Number `json:"sam"`
	Sequence uint32 `json:"sequence"` // 24 bits
	Stop     uint32 `json:"stop"`     // unused
	// Holder is present only if Text has a name.
	Holder *EFSHolder `json:"holder,omitempty"`
}

// EFSHolder is [Holder] as NRW-EFS writes it.
type EFSHolder struct {
	Sex   uint8  `json:"sex"`   // 'M', 'W' or 0
	Birth string `json:"birth"` // DDMMYY, or zeros
}

// ParseEFS reads the fields side by side, in the order of the conversion table.
func ParseEFS(data []byte) (EFS, error) {
	c := cursor.New(data)
	e := EFS{
		Card: readNumber(&c), CardExpiry: readBCD(&c, 2), CardStart: readBCD(&c, 3),
		SAMExpiry: readBCD(&c, 3), SAMStart: readBCD(&c, 3),
		Expiry: readBCD(&c, 6), Operator: vdv.Org(c.Uint16()), Service: c.Uint24(),
		Price: readBCD(&c, 4), Created: readBCD(&c, 6), Validation: c.Uint8(),
		ZDInfo: c.Bytes(int(c.Uint8())),
	}
	if size := int(c.Uint8()); size != c.Len() {
		c.Fail(fmt.Errorf("the Ticketteil announces %d bytes and has %d", size, c.Len()))
	}
	e.readTicketPart(&c)
	if c.Err() != nil {
		return EFS{}, fmt.Errorf("NRW-EFS: %w", c.Err())
	}
	return e, nil
}

func (e *EFS) readTicketPart(c *cursor.Cursor) {
	end := bytes.IndexByte(c.Peek(), '@')
	if end < 0 {
		c.Fail(errors.New("the Ticketteil has no @"))
	}
	e.Text = wire.Text(c.Bytes(end))
	c.Uint8()
	e.SAM, e.Sequence, e.Stop = readNumber(c), c.Uint24(), c.Uint32()
	if c.Len() > 0 {
		e.Holder = &EFSHolder{c.Uint8(), readBCD(c, 3)}
	}
	if c.Len() > 0 {
		c.Fail(fmt.Errorf("%d bytes too many", c.Len()))
	}
}

func readBCD(c *cursor.Cursor, size int) string { return hex.EncodeToString(c.Bytes(size)) }

// readNumber drops the last half byte, which is fill.
func readNumber(c *cursor.Cursor) Number {
	digits := readBCD(c, 10)
	return Number(digits[:max(0, len(digits)-1)])
}

// Encode is the reverse of [ParseEFS].
func (e *EFS) Encode() ([]byte, error) {
	var w wire.Writer
	writeBCD(&w, "Chipkartennummer", string(e.Card)+"0", 10)
	writeBCD(&w, "Verfallsdatum der Chipkarte", e.CardExpiry, 2)
	writeBCD(&w, "Aktivierungsdatum der Chipkarte", e.CardStart, 3)
	writeBCD(&w, "Verfallsdatum des SAM", e.SAMExpiry, 3)
	writeBCD(&w, "Aktivierungsdatum des SAM", e.SAMStart, 3)
	writeBCD(&w, "Verfallszeitpunkt", e.Expiry, 6)
	w.Uint16(uint16(e.Operator))
	w.Uint24(e.Service)
	writeBCD(&w, "Fahrpreis", e.Price, 4)
	writeBCD(&w, "Erstellzeitpunkt", e.Created, 6)
	w.Uint8(e.Validation)
	ticketPart, err := e.ticketPart()
	w.Fail(err)
	for _, counted := range [][]byte{e.ZDInfo, ticketPart} {
		w.Uint(uint32(len(counted)), 1)
		w.Bytes(counted)
	}
	return w.Result()
}

func (e *EFS) ticketPart() ([]byte, error) {
	var w wire.Writer
	w.Fail(checkText(e.Text))
	w.Text(e.Text + "@")
	writeBCD(&w, "Terminal-(SAM-)ID", string(e.SAM)+"0", 10)
	w.Uint24(e.Sequence)
	w.Uint32(e.Stop)
	if e.Holder != nil {
		w.Uint8(e.Holder.Sex)
		writeBCD(&w, "Geburtstag", e.Holder.Birth, 3)
	}
	return w.Result()
}

func writeBCD(w *wire.Writer, field, digits string, size int) {
	packed, err := hex.DecodeString(digits)
	if err != nil || len(packed) != size {
		w.Fail(fmt.Errorf("%s: the digits do not make %d bytes of BCD", field, size))
	}
	w.Bytes(packed)
}
