// Package fraud compares events with each other and keeps the findings view current.
//
// declare.go lists the derived tables that lead from events to cases: facts/ condenses the events
// and screens the tickets, rules/ holds one query for each rule, and commit.go words and stores
// what changed. live.go runs the same queries on the newest events.
//
// Findings are a function of the stored events, the master data and the settings: no rule
// reads the wall clock or the order of arrival.
package fraud

import (
	"time"

	"github.com/google/uuid"

	"kontrollwerk/schemas/model"
)

// Rule names a pattern, such as never_issued.
type Rule string

// Severity says how urgent a finding is.
type Severity string

// The severities.
const (
	Low    Severity = "low"
	Medium Severity = "medium"
	High   Severity = "high"
)

// SubjectKind says what a finding is about.
type SubjectKind string

// The subjects, with an example of each one's text.
const (
	SubjectTicket   SubjectKind = "ticket"   // vdv:901:17
	SubjectKey      SubjectKind = "key"      // uic:9901:1, or vdv:<CAR>
	SubjectSeller   SubjectKind = "seller"   // 901
	SubjectSAM      SubjectKind = "sam"      // 90101
	SubjectTerminal SubjectKind = "terminal" // 901/bus-17
	SubjectOperator SubjectKind = "operator" // 901
)

// Status is an analyst's decision.
type Status string

// The statuses.
const (
	Open      Status = "open"
	Confirmed Status = "confirmed"
	Dismissed Status = "dismissed"
)

// Finding is one case. Its ID follows from its rule, subject and scope alone.
type Finding struct {
	ID   string `json:"id"`
	Rule Rule   `json:"rule"`
	// Kind is the rule's variant, such as wrong_clock.
	Kind        string      `json:"kind"`
	Severity    Severity    `json:"severity"`
	SubjectKind SubjectKind `json:"subject_kind"`
	Subject     string      `json:"subject"`
	// Ticket is the subject if that is a ticket, and otherwise empty.
	Ticket model.TicketID `json:"ticket"`
	// Scope sets the cases of one rule and subject apart: a month, a kind, or the number that a forgery shows.
	Scope     string        `json:"scope"`
	Products  []string      `json:"products"`
	Tariffs   []string      `json:"tariffs"`
	PVs       []model.OrgID `json:"pvs"`
	Sellers   []model.OrgID `json:"sellers"`
	Operators []model.OrgID `json:"operators"`
	FirstTime time.Time     `json:"first_time"`
	LastTime  time.Time     `json:"last_time"`
	// Evidence holds the ids of the earliest MaxEvidence of EvidenceCount events.
	Evidence      []uuid.UUID `json:"evidence"`
	EvidenceCount uint64      `json:"evidence_count"`
	Loss          model.Cents `json:"loss_cents"`
	Summary       string      `json:"summary"`
	SummaryDE     string      `json:"summary_de"`
	Facts         Facts       `json:"facts"`
	// IsLead says that the case rests on a doubted terminal or stop, and Doubt why.
	IsLead  bool   `json:"is_lead"`
	Doubt   string `json:"doubt"`
	DoubtDE string `json:"doubt_de"`

	Status   Status     `json:"status"`
	MarkedBy string     `json:"marked_by"`
	MarkedAt *time.Time `json:"marked_at"`
	Note     string     `json:"note"`
	// Withdrawn says that later events explain the case.
	Withdrawn bool `json:"withdrawn"`
	// Revision rises whenever anything about this finding changes.
	Revision uint64 `json:"revision"`
}

// MaxEvidence is how many event ids a finding keeps.
const MaxEvidence = 50
