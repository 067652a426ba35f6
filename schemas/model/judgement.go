package model

import "time"

// Tariff names the tariff of a product. It is empty for any other PV.
type Tariff string

// The tariffs that are recognised.
const (
	TariffNRW               Tariff = "NRW"
	TariffVRR               Tariff = "VRR"
	TariffVRS               Tariff = "VRS"
	TariffWT                Tariff = "WT"
	TariffAVV               Tariff = "AVV"
	TariffDB                Tariff = "DB"
	TariffDeutschlandticket Tariff = "Deutschlandticket"
)

// Medium is what the passenger showed.
type Medium string

// The media.
const (
	MediumBarcode Medium = "barcode"
	MediumMotics  Medium = "motics"
	MediumCard    Medium = "card"
)

// Result is the outcome of one check. The zero value claims nothing.
type Result uint8

// The results, numbered as they are stored.
const (
	Unchecked Result = iota
	Passed
	Failed
)

func (r Result) String() string { return [...]string{"unchecked", "passed", "failed"}[r] }

// Verdict is the outcome of all checks. The zero value claims nothing.
type Verdict uint8

// The verdicts, numbered as they are stored.
const (
	Undecided Verdict = iota
	Valid
	Invalid
)

func (v Verdict) String() string { return [...]string{"undecided", "valid", "invalid"}[v] }

// Reason is a stable code for why a check failed or could not be made, or for a warning.
type Reason string

// Signature is the status of a barcode's signature, as `ingest inspect` names it.
type Signature string

// Checks holds the result of each check.
type Checks struct {
	Signature  Result // it verifies
	Key        Result // the key is unexpired, unrevoked and trusted for this product
	Production Result // no specimen, test PKI or test org id
	Time       Result
	Place      Result
	Class      Result
	Blocklist  Result
	Rules      Result // the product's own rules
	Device     Result // Motics and DOSIPAS level 2
}

// EntitlementRole says what an entitlement is within its barcode.
type EntitlementRole string

// The roles.
const (
	RoleTicket     EntitlementRole = "ticket"
	RoleAddOn      EntitlementRole = "add_on"     // such as a City-Ticket
	RoleSupplement EntitlementRole = "supplement" // no ticket by itself
)

// Entitlement is one of the entitlements of a barcode or card. Zero times are unknown.
type Entitlement struct {
	Ticket     TicketID
	Product    ProductID
	Role       EntitlementRole
	ValidFrom  time.Time
	ValidUntil time.Time
}

// Judgement is all that decoding, master data and the checks add to a control.
// Fields that describe one entitlement describe the one that decided the verdict.
type Judgement struct {
	Medium    Medium
	Format    string // as `ingest inspect` names it; empty without a readable payload
	Repair    string // the transport damage that was undone
	Signature Signature
	Issuer    OrgID // of the key: the frame's RICS code, or the KVP
	KeyID     string

	Ticket       TicketID
	Tickets      []TicketID // every identity, Ticket first
	Entitlements []Entitlement
	Product      ProductID
	Seller       OrgID
	Tariff       Tariff
	Room         RoomNumber
	Rooms        []RoomNumber // all of them, Room first, the alternative area included
	RoomClass    string
	Zones        []uint32
	PriceLevel   string
	PriceLabel   string // VRR's official name of the price level, such as "C 7"
	EAVCode      string // upper-case hex
	ValidFrom    time.Time
	ValidUntil   time.Time
	IssuedAt     time.Time
	Price        Optional[Cents]
	IssuingSAM   Optional[SAMAction]
	ContentHash  uint64    // of the signed content, keyed because that holds the name; 0 is none
	Passenger    uint64    // keyed hash of name and birth date; 0 is none
	DeviceBound  bool      // the entitlement may only be shown inside a Motics container
	DeviceTime   time.Time // the container's time stamp
	BlockedSince time.Time // when the block list first named the ticket, if it did at the time

	StopPosition Optional[Coordinates] // from the stop register
	StopKnown    bool
	ProductKnown bool
	RoomKnown    bool
	// UnknownAreas are the rooms and zones that no master data names, as room:70:133107 or zone:102:2100.
	UnknownAreas []string

	Checks   Checks
	Verdict  Verdict
	Reasons  []Reason // why checks failed, or why the verdict is undecided
	Notes    []Reason // why other checks could not be made
	Warnings []Reason // the seller's formal slips, which cost the passenger nothing

	MasterVersion  uint32
	DecoderVersion uint32
}

// JudgedControl is a row of the controls view.
type JudgedControl struct {
	Control   Control
	Judgement Judgement
	StoredAt  time.Time // of first storage; a replay keeps it
}
