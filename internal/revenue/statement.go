// Package revenue shares a month's revenue by a scheme (Einnahmeaufteilung), closes months and
// years into immutable statements, and books what arrives later as corrections.
package revenue

import (
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
)

// Status says whether a statement can still change.
type Status string

// The statuses.
const (
	StatusDraft  Status = "draft"
	StatusClosed Status = "closed"
)

// Statement is a month's settlement, or a final account. Its JSON is what `aggregate settle`
// prints and what a closing stores. So no field may change, and a new one, at any depth, must be
// omitted when empty, or the seals of closed statements would break.
type Statement struct {
	Month    berlin.Month `json:"month"`            // of a final account: its last
	Final    *Period      `json:"period,omitempty"` // of a final account
	Status   Status       `json:"status"`
	Number   int          `json:"number,omitempty"` // its place in the ledger, from 1
	ClosedAt time.Time    `json:"closed_at,omitzero"`
	DueDate  time.Time    `json:"due_date,omitzero"`
	// ClosedWith is the final account that closed this month, and holds its payments.
	ClosedWith *Period     `json:"closed_with,omitempty"`
	Cents      model.Cents `json:"cents"` // of all pools

	// Shares are the month's own, without corrections, by pool and then by receiver. Those of a
	// final account are each receiver's entitlement for the whole period, and have no pool.
	Shares []Share `json:"shares"`
	// Due is a final account's shares less all that was booked, and Adjustments the same by month and pool.
	Due         []Share      `json:"due,omitzero"`
	Adjustments []Correction `json:"adjustments,omitempty"`
	Intervals   []Interval   `json:"intervals"`
	Corrections []Correction `json:"corrections"`
	Balances    []Balance    `json:"balances"`
	Transfers   []Transfer   `json:"transfers"`
	VAT         []VATLine    `json:"vat,omitempty"`
	Warnings    []Warning    `json:"warnings"`
	Checklist   []Check      `json:"checklist,omitzero"` // the warnings to look at before a closing

	// Pools are the trees of splits. The receiver of a root is the pool's name.
	Pools       []*split.Node         `json:"pools"`
	Sales       []sales.Line          `json:"sales"`
	LeftOut     []sales.Line          `json:"left_out"`
	Bookings    []bookings.Booking    `json:"bookings,omitempty"`
	Allocations []bookings.Allocation `json:"allocations,omitempty"`
	Measured
	Revisions []Revision `json:"revisions"`
	// Months were settled again for this statement: all of a final account's, or those that a
	// month's statement corrects.
	Months []*Statement `json:"months,omitempty"`

	Partners   []register.Partner `json:"partners,omitempty"`
	Office     scheme.Receiver    `json:"office,omitempty"` // through which all transfers run
	ShowsPools bool               `json:"shows_pools,omitempty"`
	Scheme     SchemeFile         `json:"scheme"`
	Inputs     Inputs             `json:"inputs"`
	Proof      *Proof             `json:"proof,omitempty"`
	// Preview covers what a closing would book, so that it can be held to an earlier draft.
	Preview string `json:"preview,omitempty"`
	// Seal is the SHA-256 of the rest of a closed statement.
	Seal string `json:"seal,omitempty"`
}

// Period is what the statement covers.
func (s *Statement) Period() Period { return periodOf(s.Month, s.Final) }

// Proof is what Verify needs beyond the rest of a month's statement. It names no ticket.
type Proof struct {
	Evidence     split.Record `json:"evidence"`
	HasPostcodes bool         `json:"has_postcodes"`
	LatePools    bool         `json:"late_pools,omitempty"` // those of the correcting statement follow its own
	Expired      bool         `json:"expired,omitempty"`    // its sales are gone, so Now repeats Booked
	// Now is where the month stands with this statement, and Booked where it stood before.
	Now    Standing `json:"now"`
	Booked Standing `json:"booked,omitzero"`
}

// Standing is all the money of one month.
type Standing struct {
	Shares  []Share                         `json:"shares"`
	Takings map[scheme.Receiver]model.Cents `json:"takings"`
	Gross   []Gross                         `json:"gross,omitempty"`
}

// Share is all that a receiver gets from a pool.
type Share struct {
	Pool     string          `json:"pool,omitempty"`
	Receiver scheme.Receiver `json:"receiver"`
	Name     string          `json:"name,omitempty"`
	Cents    model.Cents     `json:"cents"`
}

func totalOf(shares []Share) (cents model.Cents) {
	for _, share := range shares {
		cents += share.Cents
	}
	return cents
}

// Interval is the 95 % interval of a share that rests on the usage key.
type Interval struct {
	Pool     string          `json:"pool"`
	Receiver scheme.Receiver `json:"receiver"`
	Low      model.Cents     `json:"low_cents"`
	High     model.Cents     `json:"high_cents"`
}

// IntervalOf is the share's interval, if it has one.
func (s *Statement) IntervalOf(share Share) (Interval, bool) {
	i := slices.IndexFunc(s.Intervals, func(i Interval) bool { return i.Pool == share.Pool && i.Receiver == share.Receiver })
	if i < 0 {
		return Interval{}, false
	}
	return s.Intervals[i], true
}

// Correction is the change of a share in a month that was settled again.
type Correction struct {
	Month berlin.Month `json:"month"`
	Share
	Cause string `json:"cause,omitempty"` // the kinds of its revision's causes
}

// changes are the corrections, or a final account's adjustments.
func (s *Statement) changes() []Correction { return slices.Concat(s.Corrections, s.Adjustments) }

// Revision says why a closed month came out otherwise.
type Revision struct {
	Month   berlin.Month  `json:"month"`
	Changed []string      `json:"changed"`               // sales, keys, boardings, controls
	Cents   model.Cents   `json:"cents"`                 // by how much its revenue changed
	Moved   model.Cents   `json:"moved_cents,omitempty"` // the greater of all gains and all losses
	Causes  []Cause       `json:"causes,omitempty"`
	Basis   []BasisChange `json:"basis,omitempty"`
	Inputs  Inputs        `json:"inputs"`
}

// SchemeFile is the scheme as it was given.
type SchemeFile struct {
	Name   string `json:"name,omitempty"`
	SHA256 string `json:"sha256"`
	Text   string `json:"text"`
}

func fileOf(rules *scheme.Scheme) SchemeFile {
	return SchemeFile{rules.Name, digest([]byte(rules.Text)), rules.Text}
}

// Inputs identify the data of a settlement. The fingerprints depend on content alone.
type Inputs struct {
	Fingerprint string `json:"fingerprint"`
	Sales       string `json:"sales"` // with the bookings, allocations and partners
	Keys        string `json:"keys,omitempty"`
	Boardings   string `json:"boardings,omitempty"`
	Controls    string `json:"controls,omitempty"`
	// MasterVersion is the newest import, and Versions the one in which each kind of
	// imported input last changed.
	MasterVersion uint32            `json:"master_version"`
	Versions      map[string]uint32 `json:"versions"`
}

func (s *Statement) names() map[scheme.Receiver]string {
	names := map[scheme.Receiver]string{}
	for _, partner := range s.Partners {
		for _, org := range partner.Orgs {
			names[party(org)] = partner.Name
		}
	}
	return names
}

func party(org model.OrgID) scheme.Receiver { return scheme.Receiver(org.String()) }

// orgOf is 0 for a receiver that is no org id.
func orgOf(receiver scheme.Receiver) model.OrgID {
	org, _ := model.ParseOrgID(string(receiver))
	return org
}

// keep never returns nil, so that an empty list is [] in JSON.
func keep[T any](items []T, wanted func(T) bool) []T {
	return slices.DeleteFunc(list(items), func(item T) bool { return !wanted(item) })
}

func list[T any](items []T) []T { return append([]T{}, items...) }
