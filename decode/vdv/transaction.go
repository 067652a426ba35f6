package vdv

import "encoding/hex"

// TransactionKind is the outer tag of a card transaction.
type TransactionKind uint8

// The kinds of transaction.
const (
	KindRide                TransactionKind = 0xF1 // a control or a check-in
	KindBlocked             TransactionKind = 0xF3
	KindApplicationBlocked  TransactionKind = 0xF4
	KindIssued              TransactionKind = 0xF6
	KindApplicationIssued   TransactionKind = 0xF7
	KindReturned            TransactionKind = 0xF9
	KindApplicationReturned TransactionKind = 0xFA
)

// String names the kind, and is empty for an unknown tag.
func (k TransactionKind) String() string {
	switch k {
	case KindRide:
		return "ride"
	case KindBlocked:
		return "blocked"
	case KindApplicationBlocked:
		return "application_blocked"
	case KindIssued:
		return "issued"
	case KindApplicationIssued:
		return "application_issued"
	case KindReturned:
		return "returned"
	case KindApplicationReturned:
		return "application_returned"
	}
	return ""
}

// MarshalText writes [TransactionKind.String].
func (k TransactionKind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// changesEntitlement reports whether the kind carries a status change, tag 8D.
func (k TransactionKind) changesEntitlement() bool {
	return k == KindIssued || k == KindBlocked || k == KindReturned
}

// TransactionType is a logTransaktionsTyp.code.
type TransactionType uint8

// The common types of transaction.
const (
	TypeIssue                  TransactionType = 1
	TypeCheckIn                TransactionType = 2
	TypeBlock                  TransactionType = 20
	TypeUnblock                TransactionType = 21
	TypeReturn                 TransactionType = 25
	TypeControl                TransactionType = 27
	TypeMoticsTimeStampControl TransactionType = 41
	TypeMoticsChallengeControl TransactionType = 42
)

// Status is the state of an entitlement or application on a card.
type Status uint8

// The known states.
const (
	StatusInitialised Status = 0
	StatusReturned    Status = 5
	StatusOK          Status = 7
	StatusBlocked     Status = 19
)

// MAC is a checksum that only a SAM can verify.
type MAC [8]byte

// MarshalText writes hex.
func (m MAC) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, m[:]), nil }

// Transaction is what a card logs and a terminal reports: a ride or control, or a change
// of state. Transactions of the whole application name no entitlement.
type Transaction struct {
	Kind TransactionKind `json:"kind"`

	// ApplicationSequence (logApplikationSeqNummer) counts the card's transactions.
	ApplicationSequence uint16        `json:"application_sequence"`
	ID                  TransactionID `json:"id"`
	Origin
	Type        TransactionType `json:"type"`
	ProductPart Bytes           `json:"product_part,omitempty"`

	// Sequence (berLogSeqNummer) counts the entitlement's transactions, from 1 at issue.
	Sequence    uint16        `json:"sequence,omitempty"`
	Entitlement EntitlementID `json:"entitlement,omitzero"`
	Product     ProductID     `json:"product,omitzero"`
	MAC         MAC           `json:"mac,omitzero"`
	KeyVersion  uint8         `json:"key_version,omitempty"`

	// Ride belongs to KindRide, and Change to KindIssued, KindBlocked and KindReturned.
	Ride   Ride         `json:"ride,omitzero"`
	Change StatusChange `json:"change,omitzero"`
	// ProductSequence (berProdLogSAMSeqNummer) belongs to KindIssued.
	ProductSequence uint32 `json:"product_sequence,omitempty"`
	// Card comes from tag 92, which VRS adds to an issuance.
	Card CardID `json:"card,omitzero"`
	// Other holds the elements that are not interpreted.
	Other []Element `json:"other,omitempty"`
}

// Ride is the line and trip of a ride or control. For privacy, any of it may be zero.
type Ride struct {
	Line          uint16   `json:"line"`
	LineVariant   uint8    `json:"line_variant"`
	Trip          uint32   `json:"trip"` // 24 bits
	TripOrg       Org      `json:"trip_org"`
	StartTime     DateTime `json:"start_time,omitempty"`
	StartPlace    Place    `json:"start_place,omitzero"`
	StartSequence uint16   `json:"start_sequence,omitempty"`
	PreviousTime  DateTime `json:"previous_time,omitempty"`
	PreviousPlace Place    `json:"previous_place,omitzero"`
}

// StatusChange is the step from one state to the next.
type StatusChange struct {
	Old Status `json:"old"`
	New Status `json:"new"`
	// Synchron (berSynchronNummer) rises with each change of state.
	Synchron uint8 `json:"synchron"`
}

// CardID (NmApplikationInstanz_ID) names a chip card.
type CardID struct {
	Number uint32 `json:"number"`
	Org    Org    `json:"org"`
}
