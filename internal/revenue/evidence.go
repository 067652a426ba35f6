package revenue

import (
	"context"
	_ "embed"
	"fmt"
	"time"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/counts"
	"kontrollwerk/internal/revenue/keys"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

//go:embed held_controls.sql
var heldControlsSQL string

// readKeys reads what decides how finely the sales must be told apart.
func (s *settlement) readKeys(ctx context.Context) (_ sales.Detailer, err error) {
	var names []string
	for i := range s.rules.Pools {
		names = append(names, s.rules.Pools[i].Tables()...)
	}
	if s.evidence.Keys, err = keys.Load(ctx, s.db, s.month, names, s.master.Register); err != nil {
		return nil, err
	}
	s.inputs.Keys = s.evidence.Keys.Fingerprint()
	return s.evidence.Detailer(), nil
}

// readRides counts the rides, if the scheme goes by them. Given where a closed month
// stands, it does so only if an input has changed and no control was lost.
func (s *settlement) readRides(ctx context.Context, before *position) error {
	if !s.rules.Needs(scheme.NeedsRides) {
		return nil
	}
	boardings, err := usage.LoadCounts(ctx, s.db, s.month)
	if err != nil {
		return err
	}
	trips, err := counts.Fingerprint(ctx, s.db, s.month, s.rules.Needs(scheme.NeedsMeasures))
	if err != nil {
		return err
	}
	if s.inputs.Boardings = usage.Fingerprint(boardings); trips+s.master.Register.LinesFingerprint() != "" {
		s.inputs.Boardings = digest([]byte(s.inputs.Boardings + trips + s.master.Register.LinesFingerprint()))
	}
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
		counted := &counts.Month{}
		if trips != "" {
			if counted, err = counts.Load(ctx, s.db, s.month, s.rules, s.master.Register); err != nil {
				return err
			}
		}
		return s.sample(ctx, controls, boardings, counted)
	})
}

func networkOf(master *sales.Master, month berlin.Month) usage.Network {
	return usage.Network{
		Register:   master.Register,
		PriceLevel: func(pv model.OrgID, room model.RoomNumber) string { return master.PriceLevel(pv, room, month.Start()) },
	}
}

func (s *settlement) sample(ctx context.Context, controls *usage.Controls, boardings []usage.Count, trips *counts.Month) (err error) {
	network := networkOf(s.master, s.month)
	network.Counts, network.Routes = usage.Combine(boardings, trips.Counts, s.master.Register), trips.Routes
	network.SoldLevels = map[usage.Unit]string{}
	for _, line := range s.revenue.Lines {
		if product, _ := model.ParseProductID(line.Product); line.Room != 0 && line.PriceLevel != "" {
			network.SoldLevels[usage.Unit{PV: product.PV, Room: line.Room}] = line.PriceLevel
		}
	}
	categories := make([]scheme.Category, len(s.revenue.Units))
	for i := range categories {
		categories[i] = s.revenue.Units[i].Category
	}
	sold := usage.NewSold(s.revenue.Tickets, categories, s.rules.SelectsByDetail(), s.followedPools())
	if s.evidence.Sample, err = controls.Sample(ctx, network, sold); err != nil {
		return err
	}
	s.evidence.Followed, s.evidence.TripGaps = split.Follow(s.rules, s.revenue, sold, s.evidence.Sample), trips.Gaps
	return nil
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
