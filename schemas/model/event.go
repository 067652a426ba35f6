package model

import (
	"time"

	"github.com/google/uuid"
)

// EventID is a hash of what identifies an event. It is shown as a UUID.
type EventID [16]byte

func (id EventID) String() string { return uuid.UUID(id).String() }

// EventType is an event's `type` field.
type EventType string

// The event types. TXABER and TXAMBER are read as TypeIssuance.
const (
	TypeScan     EventType = "scan"
	TypeTXEBER   EventType = "TXEBER"
	TypeTXEMBER  EventType = "TXEMBER"
	TypeTXESTBER EventType = "TXESTBER"
	TypeIssuance EventType = "issuance"
	TypeReturn   EventType = "return"
)

// IsCard reports whether events of this type are controls of a chip card.
func (t EventType) IsCard() bool { return t == TypeTXEBER || t == TypeTXEMBER }

// Class is a travel class. 0 is not given.
type Class uint8

// The travel classes.
const (
	FirstClass  Class = 1
	SecondClass Class = 2
)

// Coordinates are WGS84 degrees.
type Coordinates struct{ Lat, Lon float64 }

// SAMAction is one use of a security module: its number and its own counter.
type SAMAction struct{ SAM, Sequence uint32 }

// MessageHeader is the part of a control record's TX_BASE that we keep.
type MessageHeader struct {
	Sender   OrgID
	Sequence uint32
	Repeat   uint32
}

// CardPlace is the Ort_ID of a card transaction. The zero value is no place.
type CardPlace struct {
	Type   uint8
	Number uint32
	Org    OrgID
}

// MaxRevision is the highest revision. It has room for a time written as 20261105143000.
const MaxRevision = 1<<48 - 1

// Report is what any event says about its own reporting. It is no part of the identity.
type Report struct {
	// Revision orders the reports of one event: the higher wins whole. It is at most MaxRevision.
	Revision uint64 `column:"revision,incidental"`
	// UnreadFields names the optional fields that were given but could not be read.
	UnreadFields []string `column:"unread_fields,incidental"`
}

// Control is a scan or a control record as it was reported, before any judgement.
//
// A field's `column` tag is all that the store needs to write it, to read it back for a replay
// and to compare two reports by it. It names a column for each plain value in the field, or is
// "-" for the few that are stored apart. Option "label" is for a LowCardinality(String), and
// "incidental" for a value in which two reports may differ without being in conflict.
//
// An `event` tag makes a plain or Optional value an optional field of JSON, tables and Avro. It
// gives the field's name, and then any German titles of its column: `event:"vehicle,Fahrzeug"`.
type Control struct {
	ID       EventID   `column:"-"`
	Type     EventType `column:"type,label"`
	Time     time.Time `column:"-"` // in whole milliseconds
	Operator OrgID     `column:"operator"`
	Terminal string    `column:"terminal,incidental"`
	Report

	// Payload is the barcode as received. Without one, Ticket and Product say what was checked.
	Payload []byte    `column:"-"`
	Ticket  TicketID  `column:"-"`
	Product ProductID `column:"-"`
	// Room and PriceLevel are for a record without a barcode. A barcode's own values win.
	Room       RoomNumber `column:"reported_room" event:"room"`
	PriceLevel string     `column:"reported_price_level,label" event:"price_level"`

	Stop            StopID                  `column:"stop" event:"stop"`
	Line            string                  `column:"line,label" event:"line"`
	Trip            string                  `column:"trip" event:"trip"`
	CheckMode       CheckMode               `column:"check_mode,label" event:"check_mode,Prüfart"`
	Position        Optional[Coordinates]   `column:"lat lon"`
	Class           Class                   `column:"class"`
	Accepted        Optional[bool]          `column:"accepted" event:"accepted"` // the terminal's own decision
	TransactionType Optional[uint8]         `column:"transaction_type"`          // 2 is a check-in, 27, 41 and 42 are controls
	Header          Optional[MessageHeader] `column:"sender sequence repeat,incidental"`

	Counter            Optional[uint16]    `column:"counter"`             // the card's berLogSeqNummer
	ApplicationCounter Optional[uint16]    `column:"application_counter"` // the card's logApplikationSeqNummer
	TerminalSAM        Optional[SAMAction] `column:"sam sam_sequence"`
	Place              CardPlace           `column:"place_type place_number place_org"`
}

// Issuance reports the sale of a ticket, or the start of a subscription.
type Issuance struct {
	ID           EventID             `column:"-"`
	Time         time.Time           `column:"-"`
	Ticket       TicketID            `column:"ticket"`
	Product      ProductID           `column:"-"`
	Seller       OrgID               `column:"seller"`
	ValidFrom    time.Time           `column:"valid_from"`
	ValidUntil   time.Time           `column:"valid_until"`
	Price        Optional[Cents]     `column:"price_cents"`
	MonthlyPrice Optional[Cents]     `column:"monthly_price_cents"` // set for a subscription
	Postcode     string              `column:"postcode,label"`      // five digits, a country code, or whatever else the seller wrote
	Room         RoomNumber          `column:"room"`
	PriceLevel   string              `column:"price_level,label"`
	EAVCode      string              `column:"eav_code,label"` // upper-case hex
	IssuingSAM   Optional[SAMAction] `column:"issuing_sam issuing_sam_sequence"`
	Tariff       Tariff              `column:"tariff,label,incidental"` // derived from the product
	Report
}

// Return cancels an issuance or ends a subscription.
type Return struct {
	ID     EventID   `column:"-"`
	Time   time.Time `column:"-"`
	Ticket TicketID  `column:"ticket"`
	Report
}

// Event is an event of any type. It is a control unless Issuance, Return or Record is set.
type Event struct {
	Control  Control
	Issuance *Issuance
	Return   *Return
	Record   *ShiftRecord
}

// ID is the event's identity.
func (e *Event) ID() EventID {
	switch {
	case e.Issuance != nil:
		return e.Issuance.ID
	case e.Return != nil:
		return e.Return.ID
	case e.Record != nil:
		return e.Record.ID
	}
	return e.Control.ID
}

// Type is the event's type.
func (e *Event) Type() EventType {
	switch {
	case e.Issuance != nil:
		return TypeIssuance
	case e.Return != nil:
		return TypeReturn
	case e.Record != nil:
		return TypeShiftRecord
	}
	return e.Control.Type
}

// Report is the report of whichever type the event has.
func (e *Event) Report() *Report {
	switch {
	case e.Issuance != nil:
		return &e.Issuance.Report
	case e.Return != nil:
		return &e.Return.Report
	}
	return &e.Control.Report
}
