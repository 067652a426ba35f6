package revenue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
)

// position is where a closed month stands after its statement and all corrections so far.
// The next correction is a fresh settlement less the position, so the sum of all that was
// ever booked is the last fresh settlement. It is stored as JSON.
type position struct {
	Month   berlin.Month                `json:"month"`
	Scheme  string                      `json:"scheme"`
	Inputs  Inputs                      `json:"inputs"`
	Held    held                        `json:"held"`
	Shares  []Share                     `json:"shares"`
	Takings map[model.OrgID]model.Cents `json:"takings"`
	// The rides are kept, so that late sales can be shared after the controls have expired.
	split.Record
}

func (s *settlement) position() *position {
	return &position{
		Month: s.month, Scheme: s.rules.Text, Inputs: s.inputs, Held: s.held,
		Shares: s.shares, Takings: s.takings(), Record: s.evidence.Record(),
	}
}

// corrections are the changes of closed months that no statement has booked yet.
type corrections struct {
	shares    []Correction
	takings   map[model.OrgID]model.Cents
	revisions []Revision
	warnings  []Warning
	positions []*position // where the months will stand
}

// correctionsBefore settles each closed month before this one again, under its own scheme.
func (l *ledger) correctionsBefore(ctx context.Context, month berlin.Month, current *scheme.Scheme) (*corrections, error) {
	c := &corrections{takings: map[model.OrgID]model.Cents{}}
	for _, closed := range l.monthsBefore(month) {
		before, err := l.position(ctx, closed)
		if err != nil {
			return nil, err
		}
		rules, err := before.rules()
		if err != nil {
			return nil, err
		}
		err = c.revise(ctx, l, before, rules)
		if errors.Is(err, sales.ErrNoPool) {
			extend(rules, current)
			err = c.revise(ctx, l, before, rules)
		}
		if err != nil {
			return nil, fmt.Errorf("correct the closed month %s: %w", closed, err)
		}
	}
	return c, nil
}

// extend puts the current scheme's pools behind those of a closed month, which cannot be mended.
func extend(closed, current *scheme.Scheme) {
	for _, pool := range current.Pools {
		for slices.ContainsFunc(closed.Pools, func(own scheme.Pool) bool { return own.Name == pool.Name }) {
			pool.Name += " (late)"
		}
		closed.Pools = append(closed.Pools, pool)
	}
}

func (p *position) rules() (*scheme.Scheme, error) {
	return scheme.Parse("the scheme of "+p.Month.String(), p.Scheme)
}

func (c *corrections) revise(ctx context.Context, l *ledger, before *position, rules *scheme.Scheme) error {
	s, err := newSettlement(ctx, l.db, before.Month, rules)
	if err != nil {
		return err
	}
	if err := s.readSales(ctx); err != nil {
		return err
	}
	if s.held.lostSales(before.Held) {
		c.keepFinal(before, s.inputs)
		return nil
	}
	if err := s.readRides(ctx, before); err != nil || s.unchanged(before) {
		return err
	}
	if s.inputs.Controls != "" && s.held.lostControls(before.Held) {
		c.warnings = append(c.warnings, warn(warnControlsExpired, 0, s.month))
		s.evidence.UseRidesOf(before.Record, rules)
		s.held.Controls = before.Held.Controls
	}
	if err := s.share(); err != nil {
		return err
	}
	c.book(before, s.position())
	return nil
}

// keepFinal leaves a month as it stands: without all its sales it cannot be settled again.
func (c *corrections) keepFinal(before *position, now Inputs) {
	if now.Sales == before.Inputs.Sales {
		return
	}
	c.warnings = append(c.warnings, warn(warnSalesExpired, 0, before.Month))
	after := *before
	after.Inputs.Sales = now.Sales
	c.positions = append(c.positions, &after)
}

func (c *corrections) book(before, after *position) {
	revision := Revision{Month: after.Month, Inputs: after.Inputs, Changed: changedInputs(before.Inputs, after.Inputs)}
	for _, difference := range compareShares(before.Shares, after.Shares) {
		if cents := difference.Second - difference.First; cents != 0 {
			c.shares = append(c.shares, Correction{after.Month, Share{difference.Pool, difference.Receiver, cents}})
			revision.Cents += cents
		}
	}
	for seller, cents := range after.Takings {
		c.takings[seller] += cents
	}
	for seller, cents := range before.Takings {
		c.takings[seller] -= cents
	}
	c.revisions, c.positions = append(c.revisions, revision), append(c.positions, after)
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
