package model

import (
	"errors"
	"slices"
	"strings"
	"time"
)

// TypeShiftRecord is the type of an event that is a ShiftRecord.
const TypeShiftRecord EventType = "shift_record"

// CheckMode is how a control meets its passengers. Empty is unknown.
type CheckMode string

// The kinds of check.
const (
	DoorCheck   CheckMode = "door"   // meets each ride once
	RovingCheck CheckMode = "roving" // meets a ride in proportion to its length
)

// UnmarshalText reads a kind of check in English or German. Empty text is the unknown kind.
func (m *CheckMode) UnmarshalText(text []byte) error {
	switch strings.ToLower(string(text)) {
	case "":
		*m = ""
	case "door", "tür", "einstieg":
		*m = DoorCheck
	case "roving", "mobil":
		*m = RovingCheck
	default:
		return errors.New("must be door or roving")
	}
	return nil
}

// RecordKind says which part of a ShiftRecord is filled.
type RecordKind string

// The kinds of ShiftRecord.
const (
	SaleRecord       RecordKind = "sale"
	CountRecord      RecordKind = "count"
	InspectionRecord RecordKind = "inspection"
	PenaltyRecord    RecordKind = "penalty"
	SummaryRecord    RecordKind = "shift"
	MessageRecord    RecordKind = "message" // a Kafka message, whose shifts are a stream of their own
)

// ShiftRecord is what a device's shift in HUSST result data tells, other than a control.
type ShiftRecord struct {
	ID       EventID
	Kind     RecordKind
	Time     time.Time
	Operator OrgID
	Terminal string
	Shift    string // its SchichtUID

	Line, Trip string
	Stop       StopID
	CheckMode  CheckMode

	Items      []SoldItem
	Count      StopCount
	Inspection Inspection
	Penalty    PenaltyFare
	Summary    ShiftSummary
}

// Identify hashes what identifies the record. place tells it from the others of its shift.
func (r *ShiftRecord) Identify(place string) EventID {
	return make(identity, 0, 192).text(string(TypeShiftRecord)).text(string(r.Kind)).text(r.Shift).text(r.Terminal).time(r.Time).text(place).id()
}

// RecordOfMessage says that a message with result data was received. It has no time of its own.
func RecordOfMessage(content []byte) *ShiftRecord {
	return &ShiftRecord{ID: identity(nil).text(string(MessageRecord)).bytes(content).id(), Kind: MessageRecord, Time: time.Unix(0, 0).UTC()}
}

// SoldItem is tickets of one kind in one sale. A refund is negative.
type SoldItem struct {
	// The vendor's own numbers, as written.
	Product, Price, PriceLevel, Relation string

	ValidFrom, ValidUntil time.Time
	Postcode              string
	VATRate               VATRate
	Tickets               int64
	Gross                 Cents
}

// StopCount is what a vehicle's counters saw at one stop. -1 is not reported.
type StopCount struct {
	TripStart time.Time
	Vehicle   string
	Odometer  int64 // metres
	On, Off   int64
	Faulty    bool
}

// Inspection is one team's check of one vehicle or exit.
type Inspection struct {
	Passengers uint32 // the inspectors' estimate; 0 is none
	Checks     uint32 // the tickets that were read
	Penalties  uint32 // the penalty fares of those for whom none was read
}

// PenaltyFare is an erhöhtes Beförderungsentgelt, or a later entry about one.
type PenaltyFare struct {
	Case       string  // its reference, which is stored only as a keyed hash
	Inspection EventID // zero outside of one
	IsEvasion  bool    // and not, say, smoking
	IsDeleted  bool
	Demanded   Cents
}

// ShiftSummary accounts for all records of a shift, or of the part of it that a document held.
type ShiftSummary struct {
	Mode           string // its Betriebsart
	IsLive         bool
	IsClosed       bool
	Records        uint32
	PassedOver     uint32
	Firsts, Lasts  []int64 // the runs of DsNr
	UnmappedKinds  []string
	Unmapped       []string // local numbers
	UnmappedCounts []uint32
}

// HasGap reports whether a number is missing between the runs.
func (s *ShiftSummary) HasGap() bool {
	firsts, lasts := slices.Sorted(slices.Values(s.Firsts)), slices.Sorted(slices.Values(s.Lasts))
	for i := 1; i < len(firsts); i++ {
		if firsts[i] > lasts[i-1]+1 {
			return true
		}
	}
	return false
}
