package eventstore

import (
	"context"
	"fmt"
	"slices"

	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/eventrow"
)

// delivery is an entry that holds an event.
type delivery struct {
	eventrow.Row
	entry    *Entry
	event    *eventrow.Event
	first    bool // of its event in the batch
	withheld bool // a control of an erased ticket
}

type rowsByKind [eventrow.Kinds][]*eventrow.Row

func (rows *rowsByKind) add(r *eventrow.Row) { rows[r.Kind] = append(rows[r.Kind], r) }

// plan is what a batch's events add to the store.
type plan struct {
	winners  rowsByKind // new, or better than the stored row
	reports  rowsByKind // of the events whose reports differ
	toKeep   rowsByKind // such events that have a stored row
	payloads []*eventrow.Row
	withheld []*eventrow.Row
}

// planEvents decides each event's outcome, and which rows are written.
func (s *Sink) planEvents(ctx context.Context, entries []Entry) (p plan, err error) {
	distinct, byID := s.gather(entries)
	for _, rows := range distinct {
		if len(rows) == 0 {
			continue
		}
		if err := s.retry(ctx, func() error { return eventrow.FindStored(ctx, s.db, rows, byID) }); err != nil {
			return p, fmt.Errorf("look for duplicates in %s: %w", rows[0].Kind.Table(), err)
		}
	}
	if err := s.withholdErased(ctx); err != nil {
		return p, err
	}
	for i := range s.deliveries {
		s.deliveries[i].settle()
	}
	for i := range s.deliveries {
		p.add(&s.deliveries[i], s.retention > 0)
	}
	return p, nil
}

// gather fills s.deliveries and s.events, and returns one row of each event.
func (s *Sink) gather(entries []Entry) (distinct rowsByKind, byID map[model.EventID]*eventrow.Event) {
	// Both get their full size at once, so that pointers into them hold.
	s.deliveries, s.events = slices.Grow(s.deliveries[:0], len(entries)), slices.Grow(s.events[:0], len(entries))
	byID = make(map[model.EventID]*eventrow.Event, len(entries))
	for i := range entries {
		entry := &entries[i]
		if entry.isReject() || entry.Event.Record != nil {
			continue
		}
		s.deliveries = append(s.deliveries, delivery{Row: eventrow.Of(&entry.Event, &entry.Judgement, entry.Stream.correction), entry: entry})
		d := &s.deliveries[len(s.deliveries)-1]
		if d.Origin, d.event = entry.origin(), byID[d.ID]; d.event == nil {
			s.events = append(s.events, eventrow.Event{StoredAt: s.now, Origin: d.Origin})
			d.event, d.first = &s.events[len(s.events)-1], true
			byID[d.ID] = d.event
			distinct.add(&d.Row)
		}
	}
	return distinct, byID
}

// settle sets all that Write says about the entry.
func (d *delivery) settle() {
	e := d.entry
	var result eventrow.Result
	if !d.withheld {
		result = d.event.Offer(&d.Row)
	}
	e.Replaced, e.Conflict, e.Outdated = result.Replaced, result.Conflict, result.Outdated
	e.Outcome, e.receiptOutcome, e.receiptID, e.receiptReport = Duplicate, Duplicate, d.ID, d.Report
	if !d.withheld && d.event.Origin == d.Origin {
		e.receiptOutcome = Stored
		if !d.event.Known {
			e.Outcome = Stored
		}
	}
}

func (p *plan) add(d *delivery, keepPayloads bool) {
	event := d.event
	if d.withheld {
		p.withheld = append(p.withheld, &d.Row)
		return
	}
	if event.Contested {
		p.reports.add(new(d.Row)) // a copy, which keeps the origin of this delivery
		if d.first && event.Known {
			p.toKeep.add(&d.Row)
		}
	}
	if event.Winner != &d.Row {
		return
	}
	d.Origin = event.Origin
	p.winners.add(&d.Row)
	// A known event's payload was stored before, and storing it again would restart its retention.
	if keepPayloads && !event.Known && d.Kind == eventrow.Control && len(d.Control.Payload) > 0 {
		p.payloads = append(p.payloads, &d.Row)
	}
}

// keepReports comes before the winners, whose insert lets ClickHouse drop the rows that they beat.
func (s *Sink) keepReports(ctx context.Context, p *plan) error {
	for kind, table := range s.tables {
		if rows := p.toKeep[kind]; len(rows) > 0 {
			if err := s.retry(ctx, func() error { return eventrow.KeepStored(ctx, s.db, rows, table.Names()) }); err != nil {
				return fmt.Errorf("keep the earlier reports from %s: %w", table.Name(), err)
			}
		}
		if rows := p.reports[kind]; len(rows) > 0 {
			block := table.Fill(rows)
			block.Table = eventrow.Kind(kind).ReportsTable()
			if err := s.insert(ctx, block); err != nil {
				return err
			}
		}
	}
	return nil
}
