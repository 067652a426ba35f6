// Package revenue shares a month's revenue by a scheme (Einnahmeaufteilung), closes months
// into immutable statements, and books what arrives later as corrections.
package revenue

import (
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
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

// Statement is a month's settlement. Its JSON is what `aggregate settle` prints and what a
// closing stores, so fields may be added and none changed.
type Statement struct {
	Month    berlin.Month `json:"month"`
	Status   Status       `json:"status"`
	Number   int          `json:"number,omitempty"` // its place in the ledger, from 1
	ClosedAt time.Time    `json:"closed_at,omitzero"`
	Cents    model.Cents  `json:"cents"` // of all pools

	// Shares are the month's own, without corrections, by pool and then by receiver.
	Shares      []Share      `json:"shares"`
	Intervals   []Interval   `json:"intervals"`
	Corrections []Correction `json:"corrections"`
	Balances    []Balance    `json:"balances"`
	Transfers   []Transfer   `json:"transfers"`
	Warnings    []Warning    `json:"warnings"`

	// Pools are the trees of splits. The receiver of a root is the pool's name.
	Pools   []*split.Node `json:"pools"`
	Sales   []sales.Line  `json:"sales"`
	LeftOut []sales.Line  `json:"left_out"`
	Measured
	Revisions []Revision `json:"revisions"`

	Scheme SchemeFile `json:"scheme"`
	Inputs Inputs     `json:"inputs"`
}

// Share is all that a receiver gets from a pool.
type Share struct {
	Pool     string          `json:"pool"`
	Receiver scheme.Receiver `json:"receiver"`
	Cents    model.Cents     `json:"cents"`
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

// Correction is the change of a share in an earlier, closed month.
type Correction struct {
	Month berlin.Month `json:"month"`
	Share
}

// Revision says why a closed month was settled again.
type Revision struct {
	Month   berlin.Month `json:"month"`
	Changed []string     `json:"changed"` // sales, boardings, controls
	Cents   model.Cents  `json:"cents"`   // by how much its revenue changed
	Inputs  Inputs       `json:"inputs"`
}

// SchemeFile is the scheme as it was given.
type SchemeFile struct {
	Name   string `json:"name,omitempty"`
	SHA256 string `json:"sha256"`
	Text   string `json:"text"`
}

// Inputs identify the data of a settlement. The fingerprints depend on content alone.
type Inputs struct {
	Fingerprint string `json:"fingerprint"`
	Sales       string `json:"sales"`
	Keys        string `json:"keys,omitempty"`
	Boardings   string `json:"boardings,omitempty"`
	Controls    string `json:"controls,omitempty"`
	// MasterVersion is the newest import, and Versions the one in which each kind of
	// imported input last changed.
	MasterVersion uint32            `json:"master_version"`
	Versions      map[string]uint32 `json:"versions"`
}

// ForOrg is what one organisation may see: its own amounts, sales and strata, and the
// amounts above them. It has no scheme text, since that holds the others' keys.
func (s *Statement) ForOrg(org model.OrgID) *Statement {
	name := scheme.Receiver(org.String())
	own := *s
	own.Shares = keep(s.Shares, func(share Share) bool { return share.Receiver == name })
	own.Intervals = keep(s.Intervals, func(interval Interval) bool { return interval.Receiver == name })
	own.Corrections = keep(s.Corrections, func(correction Correction) bool { return correction.Receiver == name })
	own.Balances = keep(s.Balances, func(balance Balance) bool { return balance.Party == name })
	own.Transfers = keep(s.Transfers, func(transfer Transfer) bool { return transfer.From == name || transfer.To == name })
	own.Warnings = keep(s.Warnings, func(warning Warning) bool {
		return warning.Org == org || warning.Org == 0
	})
	own.Sales = keep(s.Sales, func(line sales.Line) bool { return line.Seller == org })
	own.LeftOut = keep(s.LeftOut, func(line sales.Line) bool { return line.Seller == org })
	own.Measured = s.only(name, []model.OrgID{org})
	own.Revisions = list(s.Revisions)
	for i := range own.Revisions {
		own.Revisions[i].Cents = 0
		for _, correction := range keep(own.Corrections, func(c Correction) bool { return c.Month == own.Revisions[i].Month }) {
			own.Revisions[i].Cents += correction.Cents
		}
	}
	own.Scheme.Text, own.Pools, own.Cents = "", []*split.Node{}, 0
	for _, pool := range s.Pools {
		if pruned := leadingTo(name, pool); pruned != nil {
			own.Pools = append(own.Pools, pruned)
		}
	}
	for _, share := range own.Shares {
		own.Cents += share.Cents
	}
	return &own
}

// leadingTo copies the paths from a node down to the receiver, or is nil if there are none.
func leadingTo(receiver scheme.Receiver, node *split.Node) *split.Node {
	pruned := *node
	pruned.Parts = nil
	for _, part := range node.Parts {
		if below := leadingTo(receiver, part); below != nil {
			pruned.Parts = append(pruned.Parts, below)
		} else if part.Receiver == receiver {
			end := *part
			end.Parts = nil
			pruned.Parts = append(pruned.Parts, &end)
		}
	}
	if pruned.Parts == nil {
		return nil
	}
	return &pruned
}

// keep never returns nil, so that an empty list is [] in JSON.
func keep[T any](items []T, wanted func(T) bool) []T {
	return slices.DeleteFunc(list(items), func(item T) bool { return !wanted(item) })
}

func list[T any](items []T) []T { return append([]T{}, items...) }
