package fraud

import (
	"context"
	"maps"

	"kontrollwerk/internal/derive"
	"kontrollwerk/internal/fraud/facts"
	"kontrollwerk/internal/store"
)

// deriveDays condenses each changed day of controls.
func (r *run) deriveDays(ctx context.Context) error {
	alone, withEve := fingerprints{}, fingerprints{}
	for day, state := range r.sources.controls {
		alone[day] = fingerprint(r.basis, state)
		withEve[day] = fingerprint(r.basis, state, r.sources.controls[shifted(day, 0, -1)])
	}
	for _, step := range []struct {
		name   string
		wanted fingerprints
	}{
		{"flagged_controls", alone}, {"terminal_days", alone}, {"stop_days", alone}, {"jumps", withEve}, {"jump_doubts", withEve},
	} {
		table := &derive.Table{Name: "fraud_" + step.name, Lock: derive.FraudLock, Inputs: []derive.Input{
			{From: derive.TicketControls}, {From: derive.Given(step.wanted)},
		}}
		table.Fill = func(ctx context.Context, s derive.Step) error {
			return r.insert(r.bind(ctx, store.Params{"days": s.Params["days"]}), s.Into, facts.SQL(step.name))
		}
		if err := r.round.Refresh(ctx, table); err != nil {
			return err
		}
	}
	return nil
}

// deriveSales condenses the changed months of issuances, and the returns and block lists.
func (r *run) deriveSales(ctx context.Context) error {
	months := fingerprints{}
	for month, state := range r.sources.issuances {
		months[month] = fingerprint(r.basis, state)
	}
	ifAny := func(source string, more fingerprints) fingerprints {
		if state, ok := r.sources.others[source]; ok {
			return fingerprints{allTime: fingerprint(r.basis, state, more)}
		}
		return nil
	}
	return r.deriveEach(ctx, func(month derive.Day) store.Params { return store.Params{"month": store.Text(month)} },
		r.factStep("issuances", months), r.factStep("feeds", months),
		r.factStep("returns", ifAny("return_rows", months)), r.factStep("blocks", ifAny("blocklist", nil)))
}

// monthStep fills the table fraud_<name>, a month at a time.
type monthStep struct {
	name   string
	wanted fingerprints
	fill   func(ctx context.Context, staging string, month derive.Day, params store.Params) error
}

func (r *run) factStep(name string, wanted fingerprints) monthStep {
	return monthStep{name, wanted, func(ctx context.Context, staging string, _ derive.Day, params store.Params) error {
		return r.insert(r.bind(ctx, params), staging, facts.SQL(name))
	}}
}

// sharedOutStep is a factStep whose query works on one share of the month's tickets at a time.
func (r *run) sharedOutStep(name string, wanted fingerprints) monthStep {
	return monthStep{name, wanted, func(ctx context.Context, staging string, month derive.Day, params store.Params) error {
		var controls uint64
		for day, size := range r.sources.sizes {
			if monthOf(day) == month {
				controls += size
			}
		}
		for _, share := range derive.Shares(controls, derive.ControlsPerShare) {
			maps.Copy(params, share.Params())
			if err := r.insert(r.bind(ctx, params), staging, facts.SQL(name)); err != nil {
				return err
			}
		}
		return nil
	}}
}

func (r *run) deriveEach(ctx context.Context, params func(month derive.Day) store.Params, steps ...monthStep) error {
	for _, step := range steps {
		table := &derive.Table{Name: "fraud_" + step.name, Lock: derive.FraudLock, Grain: derive.Monthly, Inputs: []derive.Input{{From: derive.Given(step.wanted)}}}
		table.Fill = func(ctx context.Context, s derive.Step) error { return step.fill(ctx, s.Into, s.Unit, params(s.Unit)) }
		if err := r.round.Refresh(ctx, table); err != nil {
			return err
		}
	}
	return nil
}
