package revenue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
)

// rulesVersion rises with each release that settles the same inputs otherwise. Format 1 has 0.
const rulesVersion = 1

// position is where a closed month stands after its statement and all corrections so far.
// The next correction is a fresh settlement less the position, so the sum of all that was
// ever booked is the last fresh settlement. It is stored as JSON.
type position struct {
	Month  berlin.Month `json:"month"`
	Scheme string       `json:"scheme"`
	Inputs Inputs       `json:"inputs"`
	Held   held         `json:"held"`
	Standing
	// The rides are kept, so that late sales can be shared after the controls have expired.
	split.Record
	Bases []sales.Choice `json:"bases"`

	// The rest serves to name the causes of the next correction.
	Rules       int         `json:"rules"`
	ReadAt      time.Time   `json:"read_at"`
	Sold        []soldLine  `json:"sold"`
	Reports     []reportSum `json:"reports"`
	Issued      uint64      `json:"issued"`
	Bookings    string      `json:"bookings"` // a fingerprint, as is the next
	Allocations string      `json:"allocations"`
}

func (s *settlement) position(own *Statement) *position {
	return &position{
		Month: s.month, Scheme: s.rules.Text, Inputs: s.inputs, Held: s.held, Standing: own.Proof.Now, Record: own.Proof.Evidence, Bases: s.revenue.Bases,
		Rules: rulesVersion, ReadAt: s.readAt, Sold: soldLines(own.Sales), Reports: s.reportSums(), Issued: s.revenue.Issued,
		Bookings: fingerprintOf(s.manual.Bookings[s.month]), Allocations: fingerprintOf(s.manual.Allocations[s.month]),
	}
}

func fingerprintOf[T any](items []T) string {
	if len(items) == 0 {
		return ""
	}
	return digest(fmt.Append(nil, items))
}

// upgrade gives a position of format 1 the bases on which its month was closed.
func (p *position) upgrade(closed *Statement) {
	for _, line := range soldLines(closed.Sales) {
		choice := sales.Choice{Seller: line.Seller, Product: line.Product, Basis: sales.Issuances}
		// Beside issuances that count, totals can only be cancellations.
		if line.Source == sales.Total {
			choice.Basis = sales.Reported
		}
		if last := len(p.Bases) - 1; last < 0 || p.Bases[last].Seller != line.Seller || p.Bases[last].Product != line.Product {
			p.Bases = append(p.Bases, choice)
		}
	}
	if p.ReadAt = closed.ClosedAt; closed.Inputs.Sales == p.Inputs.Sales {
		p.Sold = soldLines(closed.Sales)
	}
}

// correct settles a closed month again under its own scheme, and adds what has moved to the closing.
func (c *closing) correct(ctx context.Context, before *position, current *scheme.Scheme) error {
	rules, err := scheme.Parse("the scheme of "+before.Month.String(), before.Scheme)
	if err != nil {
		return err
	}
	rules = rules.In(before.Month)
	month, err := c.settleAgain(ctx, before, rules, false)
	if errors.Is(err, sales.ErrNoPool) {
		if month, err = c.settleAgain(ctx, before, withLatePools(rules, current), false); month != nil {
			month.Proof.LatePools = true
		}
	}
	if err != nil {
		return fmt.Errorf("correct the closed month %s: %w", before.Month, err)
	}
	if month != nil && month.Proof.moves() {
		c.statement.Months = append(c.statement.Months, month)
	}
	return nil
}

// withLatePools puts the current scheme's pools behind those of a closed month, which cannot be mended.
func withLatePools(closed, current *scheme.Scheme) *scheme.Scheme {
	extended := *closed
	extended.Pools = slices.Clone(closed.Pools)
	for _, pool := range current.Pools {
		for slices.ContainsFunc(extended.Pools, func(own scheme.Pool) bool { return own.Name == pool.Name }) {
			pool.Name += " (late)"
		}
		extended.Pools = append(extended.Pools, pool)
	}
	return &extended
}

// settleAgain gives a closed month's statement as it would be now. Unless it is for a final
// account, that is nil where nothing has changed or the sales are gone.
func (c *closing) settleAgain(ctx context.Context, before *position, rules *scheme.Scheme, final bool) (*Statement, error) {
	s, err := c.begin(ctx, before.Month, rules)
	if err != nil {
		return nil, err
	}
	if err := s.readSales(ctx); err != nil {
		return nil, err
	}
	if s.held.lostSales(before.Held) {
		return c.keepExpired(before, s.inputs, final), nil
	}
	if !final {
		c.statement.Warnings = append(c.statement.Warnings, inMonth(s.month, s.overlapWarnings(s.isKept))...)
	}
	known := *before
	if final || before.Rules != rulesVersion {
		// Nothing that was worked out under other rules can be taken over.
		known.Inputs, known.Held.Writes = Inputs{}, ^before.Held.Writes
	}
	if err := s.readRides(ctx, &known); err != nil {
		return nil, err
	}
	lostControls := s.inputs.Controls != "" && s.held.lostControls(before.Held)
	if lostControls {
		s.held.Controls, s.held.ChangedControls = before.Held.Controls, before.Held.ChangedControls
	}
	if s.unchanged(&known) {
		if after := *before; s.held != before.Held {
			after.Held = s.held
			c.positions = append(c.positions, &after)
		}
		return nil, nil
	}
	if lostControls {
		c.statement.Warnings = append(c.statement.Warnings, warn(warnControlsExpired, 0, s.month))
		s.evidence.UseRidesOf(before.Record, s.rules)
	}
	month, after, err := s.share()
	if err != nil {
		return nil, err
	}
	month.Proof.Booked, c.positions = before.Standing, append(c.positions, after)
	if final {
		c.settled = append(c.settled, checked{s, month})
	} else {
		c.statement.Warnings = append(c.statement.Warnings, s.lateWarnings(before, after)...)
	}
	if !month.Proof.moves() {
		return month, nil
	}
	revision := Revision{Month: s.month, Inputs: after.Inputs, Changed: changedInputs(before.Inputs, after.Inputs), Basis: basisChanges(before, after)}
	revision.Causes, err = s.causes(ctx, before, after)
	c.statement.Revisions = append(c.statement.Revisions, revision)
	return month, err
}

// keepExpired leaves a month as it stands: without all its sales it cannot be settled again.
func (c *closing) keepExpired(before *position, now Inputs, final bool) *Statement {
	if now.Sales != before.Inputs.Sales || final {
		c.statement.Warnings = append(c.statement.Warnings, warn(warnSalesExpired, 0, before.Month))
		after := *before
		after.Inputs.Sales = now.Sales
		c.positions = append(c.positions, &after)
	}
	if !final {
		return nil
	}
	return &Statement{
		Month: before.Month, Status: StatusDraft, Cents: totalOf(before.Shares), Shares: list(before.Shares), Inputs: before.Inputs,
		Proof: &Proof{Expired: true, Now: before.Standing, Booked: before.Standing},
	}
}

// moves reports whether there is anything to book.
func (p *Proof) moves() bool {
	for _, takings := range []map[scheme.Receiver]model.Cents{p.Now.Takings, p.Booked.Takings} {
		for party := range takings {
			if p.Now.Takings[party] != p.Booked.Takings[party] {
				return true
			}
		}
	}
	return len(vatLines(0, p.Booked, p.Now)) > 0 ||
		slices.ContainsFunc(compareShares(p.Booked.Shares, p.Now.Shares), func(d difference) bool { return d.First != d.Second })
}

func changedInputs(before, after Inputs) []string {
	changed := map[string]bool{
		"sales": before.Sales != after.Sales, "keys": before.Keys != after.Keys,
		"boardings": before.Boardings != after.Boardings, "controls": before.Controls != after.Controls,
	}
	return keep(sortedKeys(changed), func(name string) bool { return changed[name] })
}

// difference is a receiver's share of a pool in two settlements.
type difference struct {
	Pool          string
	Receiver      scheme.Receiver
	First, Second model.Cents
}

func compareShares(first, second []Share) []difference {
	both := map[Share]difference{}
	for i, share := range slices.Concat(first, second) {
		key := Share{Pool: share.Pool, Receiver: share.Receiver}
		d := both[key]
		if d.Pool, d.Receiver = key.Pool, key.Receiver; i < len(first) {
			d.First += share.Cents
		} else {
			d.Second += share.Cents
		}
		both[key] = d
	}
	return slices.SortedFunc(maps.Values(both), func(a, b difference) int {
		return cmp.Or(cmp.Compare(a.Pool, b.Pool), cmp.Compare(a.Receiver, b.Receiver))
	})
}
