package uic

import (
	"time"

	"kontrollwerk/decode/internal/cursor"
)

// Head is the record U_HEAD.
type Head struct {
	// Issuer is a RICS code, or 0 if the field holds no number.
	Issuer int `json:"issuer"`
	// TicketKey is without its padding.
	TicketKey string `json:"ticket_key"`
	// IssuedAt is read as German time, though some issuers write UTC. It is zero if unreadable.
	IssuedAt       time.Time `json:"issued_at,omitzero"`
	Flags          HeadFlags `json:"flags"`
	Language       string    `json:"language,omitempty"`
	SecondLanguage string    `json:"second_language,omitempty"`
}

// HeadFlags is a sum of the flags below.
type HeadFlags int

// The flags of U_HEAD.
const (
	FlagInternational HeadFlags = 1
	FlagEditedByAgent HeadFlags = 2
	FlagSpecimen      HeadFlags = 4
)

const (
	ticketKeySize  = 20
	headTimeLayout = "020120061504"
)

func (b *Barcode) parseHead(record Record) (*Head, error) {
	if record.Version != 1 {
		return nil, unknownVersion(record.Version)
	}
	c := cursor.New(record.Data)
	h := new(Head)
	h.Issuer, _ = number(c.Bytes(4))
	h.TicketKey = readPadded(&c, ticketKeySize)
	h.IssuedAt = compactTime(c.Bytes(len(headTimeLayout)))
	// The flags are a digit, but some issuers write their value as a byte.
	if flags := c.Uint8(); flags <= 9 || flags-'0' <= 9 {
		h.Flags = HeadFlags(flags & 0x0F)
	}
	h.Language = readPadded(&c, min(2, c.Len()))
	h.SecondLanguage = readPadded(&c, min(2, c.Len()))
	if err := c.Err(); err != nil {
		return nil, err
	}
	if h.IssuedAt.IsZero() {
		b.warn("record %s: the time of issue is unreadable", RecordHead)
	}
	return h, nil
}

func readPadded(c *cursor.Cursor, size int) string { return asUTF8(string(trimPadding(c.Bytes(size)))) }

// Record writes h as U_HEAD.
func (h Head) Record() (Record, error) {
	var w fieldWriter
	w.digits("issuer", h.Issuer, 4)
	w.padded("ticket key", h.TicketKey, ticketKeySize)
	w.time("time of issue", h.IssuedAt, headTimeLayout)
	w.digits("flags", int(h.Flags), 1)
	w.padded("language", h.Language, 2)
	w.padded("second language", h.SecondLanguage, 2)
	return w.record(RecordHead, 1)
}
