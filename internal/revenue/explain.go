package revenue

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// ErrNoReceiver means that a statement gives the receiver nothing.
var ErrNoReceiver = errors.New("no amount for this receiver")

// Explanation is the part of a statement that leads to one receiver's amounts: its
// shares and corrections, the splits above them, and the sales and strata behind those.
type Explanation struct {
	Receiver scheme.Receiver
	Part     *Statement

	ridePools []string // in which the receiver, or an operator above it, is paid by rides
	operators []model.OrgID
}

// Explain follows a receiver's amounts through the statement, in one pool or in all (""), and
// through each month that it settles again. The receiver may be any id or name of a partner. It
// computes nothing.
func (s *Statement) Explain(receiver scheme.Receiver, pool string) (*Explanation, error) {
	if !slices.ContainsFunc(s.Balances, func(b Balance) bool { return b.Party == receiver }) {
		receiver = resolve(s.register(), receiver)
	}
	e := s.explain(receiver, pool)
	part := e.Part
	part.Months, part.Revisions = nil, nil
	for _, month := range s.Months {
		if s.Final != nil || slices.ContainsFunc(part.Corrections, func(c Correction) bool { return c.Month == month.Month }) {
			part.Months = append(part.Months, month.explain(receiver, pool).Part)
		}
	}
	part.Revisions = keep(s.Revisions, func(r Revision) bool {
		return slices.ContainsFunc(part.changes(), func(c Correction) bool { return c.Month == r.Month })
	})
	if len(part.Pools)+len(part.Shares)+len(part.changes()) == 0 {
		return nil, fmt.Errorf("%.40q: %w in %s; its receivers are %s", receiver, ErrNoReceiver, s.Period(), s.receivers())
	}
	return e, nil
}

func (s *Statement) explain(receiver scheme.Receiver, pool string) *Explanation {
	wanted := func(share Share) bool {
		return share.Receiver == receiver && (pool == "" || share.Pool == pool || share.Pool == "")
	}
	changed := func(c Correction) bool { return wanted(c.Share) }
	part := *s
	part.Shares, part.Due, part.Corrections, part.Adjustments = keep(s.Shares, wanted), keep(s.Due, wanted), keep(s.Corrections, changed), keep(s.Adjustments, changed)
	part.Pools, part.Cents, part.Checklist = nil, totalOf(part.Shares), nil
	part.Bookings = keep(s.Bookings, func(b bookings.Booking) bool {
		return (pool == "" || pool == BookingsPool) && (b.Receiver == receiver || b.Payer == receiver)
	})
	e := &Explanation{Receiver: receiver, Part: &part}
	behind := map[sales.Origin]bool{}
	for _, root := range s.Pools {
		if pruned := leadingTo(func(r scheme.Receiver) bool { return r == receiver }, root); pruned != nil && (pool == "" || string(root.Receiver) == pool) {
			part.Pools = append(part.Pools, pruned)
			e.trace(string(root.Receiver), pruned, keep(s.Sales, func(line sales.Line) bool { return line.Pool == string(root.Receiver) }), behind)
		}
	}
	part.Allocations = keep(s.Allocations, func(a bookings.Allocation) bool {
		return slices.ContainsFunc(part.Pools, func(root *split.Node) bool { return string(root.Receiver) == a.Pool })
	})
	part.Sales = keep(s.Sales, func(line sales.Line) bool { return behind[line.Origin] })
	part.Measured = s.only(receiver, e.operators)
	part.Warnings = keep(s.Warnings, func(w Warning) bool { return w.Org == 0 || party(w.Org) == receiver })
	return e
}

func (s *Statement) receivers() string {
	names := map[string]bool{}
	for _, share := range s.Shares {
		names[string(share.Receiver)] = true
	}
	return "[" + strings.Join(sortedKeys(names), ", ") + "]"
}

// trace narrows the sales on the way down, and notes the operators that are paid by rides.
func (e *Explanation) trace(pool string, node *split.Node, lines []sales.Line, behind map[sales.Origin]bool) {
	if len(node.Parts) == 0 {
		for _, line := range lines {
			behind[line.Origin] = true
		}
	}
	for _, part := range node.Parts {
		if part.HeldBack && part.Parts == nil && part.Receiver != e.Receiver {
			continue
		}
		org, err := model.ParseOrgID(string(part.Receiver))
		if err == nil && !part.HeldBack && node.By.Needs(scheme.NeedsRides) {
			e.ridePools, e.operators = append(e.ridePools, pool), append(e.operators, org)
		}
		e.trace(pool, part, keep(lines, func(line sales.Line) bool { return part.StemsFrom(node.By, line.Origin) }), behind)
	}
}

// landsTable leads from the sales to each Land's weight, in which a postcode of several Länder has
// only a part. It has the splits by postcode that share a whole pool.
func (s *Statement) landsTable() export.Table {
	table := export.Table{Key: "lands", Title: "Sales behind each Land's weight",
		Columns: export.Columns("pool", "Pool", "land", "Land", "place", "Postcodes in", "cents", "EUR", "share", "Share", "counted_cents", "Counts")}
	for _, root := range s.Pools {
		for _, part := range keep(root.Parts, func(part *split.Node) bool {
			return root.By == scheme.ByPostcode && len(s.Allocations) == 0 && part.Receiver.IsLand()
		}) {
			var rows [][]export.Cell
			var weight float64
			for _, place := range part.Places {
				sold := soldFor(keep(s.Sales, func(line sales.Line) bool { return line.Pool == string(root.Receiver) && line.Place == place }))
				share := 1 / float64(1+strings.Count(string(place), "+"))
				weight += share * float64(sold)
				rows = append(rows, []export.Cell{export.Text(root.Receiver), export.Text(part.Receiver), export.Text(place), export.Money(sold),
					export.Percent(share), export.Money(model.Cents(math.Round(share * float64(sold))))})
			}
			if nearly(weight, part.Weight) { // or the scheme has other rules, which the notes give
				table.Rows = append(table.Rows, rows...)
			}
		}
	}
	return table
}

// Tables go from the amounts down to the counts.
func (e *Explanation) Tables() []export.Table {
	s := e.Part
	shares := s.sharesTable()
	if s.Final != nil {
		shares = s.dueTable()
	}
	shares.Title = "Shares of " + string(e.Receiver)
	details := slices.Concat(
		[]export.Table{splitsTable("splits", s), s.landsTable(), shares, s.allocationsTable(), s.bookingsTable()},
		[]export.Table{s.correctionsTable(), s.causesTable(), s.basisTable(), s.monthsTable(), s.monthSplitsTable()},
		s.measuredTables(func(pool string) bool { return slices.Contains(e.ridePools, pool) }),
		[]export.Table{salesTable("sales", "Sales", s.Sales), s.notesTable()},
	)
	return s.named(withRows(details...)...)
}
