package revenue

import (
	"context"
	_ "embed"
	"fmt"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/revenue/usage"
)

//go:embed held_controls.sql
var heldControlsSQL string

// readKeys reads what decides how finely the sales must be told apart.
func (s *settlement) readKeys(context.Context) (sales.Detailer, error) {
	return s.evidence.DetailOf, nil
}

// readRides counts the rides, if the scheme goes by them. Given where a closed month
// stands, it does so only if an input has changed and no control was lost.
func (s *settlement) readRides(ctx context.Context, before *position) error {
	if !s.rules.Needs(scheme.NeedsRides) {
		return nil
	}
	counts, err := usage.LoadCounts(ctx, s.db, s.month)
	if err != nil {
		return err
	}
	s.inputs.Boardings = usage.Fingerprint(counts)
	return derive.WithCurrent(ctx, s.db, []derive.DayTable{derive.TicketControls}, func(ctx context.Context, _ []derive.Day) error {
		if err := s.countControls(ctx); err != nil {
			return err
		}
		if before != nil && s.held.Writes == before.Held.Writes {
			if s.inputs.setControls(before.Inputs.Controls); s.unchanged(before) {
				return nil
			}
		}
		controls, err := usage.Survey(ctx, s.db, s.month, s.rules)
		if err != nil {
			return err
		}
		s.inputs.setControls(fmt.Sprintf("%016x", controls.Fingerprint))
		if before != nil && (s.unchanged(before) || s.held.lostControls(before.Held)) {
			return nil
		}
		sold := usage.NewSold(s.revenue.Tickets, s.rules.SelectsByDetail(), s.followedPools())
		if s.evidence.Sample, err = controls.Sample(ctx, counts, sold); err != nil {
			return err
		}
		s.evidence.Followed = split.Follow(s.rules, s.revenue, sold, s.evidence.Sample)
		return nil
	})
}

func (i *Inputs) setControls(fingerprint string) {
	i.Controls, i.Fingerprint = fingerprint, digest([]byte(i.Sales+i.Keys+i.Boardings+fingerprint))
}

func (s *settlement) unchanged(before *position) bool {
	return s.inputs.Fingerprint == before.Inputs.Fingerprint
}

func (s *settlement) followedPools() (followed []bool) {
	for _, pool := range s.rules.Pools {
		followed = append(followed, pool.Needs(scheme.NeedsTickets))
	}
	return followed
}

func (s *settlement) countControls(ctx context.Context) error {
	states, err := derive.TicketControls.Fingerprints(ctx, s.db)
	if err != nil {
		return err
	}
	// The day before tells which rides began earlier.
	for day := s.month.Start().AddDate(0, 0, -1); day.Before(s.month.End()); day = day.AddDate(0, 0, 1) {
		s.held.Writes += states[derive.Day(day.Format(time.DateOnly))]
	}
	var day uint8
	var controls uint64
	return s.db.Scan(s.bind(ctx), heldControlsSQL, []any{&day, &controls}, func() error {
		s.held.Controls[day-1] = controls
		return nil
	})
}
