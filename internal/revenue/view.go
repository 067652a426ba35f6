package revenue

import (
	"slices"

	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
)

// ForPartner is all that a partner's token may see: its own amounts, sales, strata and warnings.
// The amounts above its own are added only where the scheme shows pool totals, since they can
// tell what the others get.
func (s *Statement) ForPartner(org model.OrgID) *Statement {
	partner, _ := register.Of(s.Partners).Partner(org)
	own := viewer{partner, s.ShowsPools}.part(s)
	own.Partners = nil
	for _, p := range s.Partners {
		if p.ID() == partner.ID() {
			own.Partners = append(own.Partners, p)
		} else if own.dealsWith(viewer{Partner: p}) {
			own.Partners = append(own.Partners, register.Partner{Orgs: p.Orgs, Name: p.Name, IBAN: p.IBAN})
		}
	}
	return own
}

func (s *Statement) dealsWith(other viewer) bool {
	return slices.ContainsFunc(s.Transfers, func(t Transfer) bool { return other.is(t.From) || other.is(t.To) })
}

type viewer struct {
	register.Partner
	seesPools bool
}

func (v viewer) has(org model.OrgID) bool { return slices.Contains(v.Orgs, org) }

func (v viewer) is(receiver scheme.Receiver) bool { return v.has(orgOf(receiver)) }

// part names each field that it keeps, so that a new one stays hidden until it is filtered here.
func (v viewer) part(s *Statement) *Statement {
	share := func(share Share) bool { return v.is(share.Receiver) }
	correction := func(c Correction) bool { return v.is(c.Receiver) }
	line := func(line sales.Line) bool { return v.has(line.Seller) }
	own := &Statement{
		Month: s.Month, Final: s.Final, Status: s.Status, Number: s.Number, ClosedAt: s.ClosedAt, DueDate: s.DueDate, ClosedWith: s.ClosedWith,
		Office: s.Office, ShowsPools: s.ShowsPools, Scheme: SchemeFile{Name: s.Scheme.Name, SHA256: s.Scheme.SHA256}, Inputs: s.Inputs,
		Shares: keep(s.Shares, share), Corrections: keep(s.Corrections, correction), Adjustments: keep(s.Adjustments, correction),
		Sales: keep(s.Sales, line), LeftOut: keep(s.LeftOut, line), Measured: s.only(party(v.ID()), v.Orgs),
		Intervals: keep(s.Intervals, func(i Interval) bool { return v.is(i.Receiver) }),
		Balances:  keep(s.Balances, func(b Balance) bool { return v.is(b.Party) }),
		Transfers: keep(s.Transfers, func(t Transfer) bool { return v.is(t.From) || v.is(t.To) }),
		VAT:       keep(s.VAT, func(l VATLine) bool { return v.is(l.Receiver) }),
		Bookings:  keep(s.Bookings, func(b bookings.Booking) bool { return v.is(b.Payer) || v.is(b.Receiver) }),
		Warnings:  keep(s.Warnings, func(w Warning) bool { return v.has(w.Org) }),
		Pools:     []*split.Node{}, Revisions: []Revision{},
	}
	if own.Cents = totalOf(own.Shares); s.Final != nil {
		own.Due = keep(s.Due, share)
	}
	for _, pool := range s.Pools {
		if pruned := leadingTo(v.is, pool); pruned != nil && v.seesPools {
			// A note may name what others sold.
			pruned.Walk(func(path []*split.Node) { path[len(path)-1].Notes = nil })
			own.Pools = append(own.Pools, pruned)
		}
	}
	for _, revision := range s.Revisions {
		if r := v.revision(revision, own.changes()); r.Moved != 0 || len(r.Basis) > 0 {
			own.Revisions = append(own.Revisions, r)
		}
	}
	for _, month := range s.Months {
		own.Months = append(own.Months, v.part(month))
	}
	return own
}

// revision tells of another's report or file only its kind.
func (v viewer) revision(whole Revision, changes []Correction) Revision {
	r := Revision{Month: whole.Month, Changed: whole.Changed, Inputs: whole.Inputs}
	r.Basis = keep(whole.Basis, func(b BasisChange) bool { return v.has(b.Seller) })
	r.count(changes)
	for _, cause := range whole.Causes {
		if !v.has(cause.Seller) {
			cause = Cause{Kind: cause.Kind, Wording: say("cause." + string(cause.Kind))}
		}
		if !slices.Contains(r.Causes, cause) {
			r.Causes = append(r.Causes, cause)
		}
	}
	return r
}

// leadingTo copies the paths from a node down to the wanted receivers, or is nil if there are none.
func leadingTo(wanted func(scheme.Receiver) bool, node *split.Node) *split.Node {
	pruned := *node
	pruned.Parts = nil
	onlyHeld := 0
	for _, part := range node.Parts {
		if below := leadingTo(wanted, part); below != nil {
			pruned.Parts = append(pruned.Parts, below)
		} else if wanted(part.Receiver) {
			end := *part
			end.Parts = nil
			pruned.Parts = append(pruned.Parts, &end)
		} else if part.HeldBack { // it tells how much is left to share
			pruned.Parts, onlyHeld = append(pruned.Parts, &split.Node{Receiver: part.Receiver, Cents: part.Cents, Weight: part.Weight, Share: part.Share, HeldBack: true}), onlyHeld+1
		}
	}
	if len(pruned.Parts) == onlyHeld {
		return nil
	}
	return &pruned
}
