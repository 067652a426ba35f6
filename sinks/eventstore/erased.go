package eventstore

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/eventstore/internal/column"
	"kontrollwerk/sinks/eventstore/internal/eventrow"
)

// removedTable gets the controls that are withheld. Their origin is 0, as they were never stored.
func removedTable() *column.Table[*eventrow.Row] {
	return column.NewTable("removed_events", []column.Column[*eventrow.Row]{
		column.ID("event_id", func(r *eventrow.Row) model.EventID { return r.ID }),
		column.UInt64("origin", func(*eventrow.Row) uint64 { return 0 }),
	})
}

func (s *Sink) isErased(r *eventrow.Row) bool {
	if r.Kind == eventrow.Control {
		return s.tombstones.Cover(r.Judgement.Tickets...)
	}
	return s.tombstones.Cover(r.Sold())
}

// withholdErased marks the controls of erased tickets, which count as duplicates, and puts
// their sales under the alias. It also removes what an interrupted writer left of them.
func (s *Sink) withholdErased(ctx context.Context) error {
	var leftovers []*eventrow.Row
	for i := range s.deliveries {
		d := &s.deliveries[i]
		if !s.isErased(&d.Row) {
			continue
		}
		if d.event.Known {
			leftovers = append(leftovers, new(d.Row))
		}
		switch d.Kind {
		case eventrow.Issuance:
			d.Issuance = new(*d.Issuance)
			d.Issuance.Ticket, d.Issuance.IssuingSAM = s.tombstones.Alias(d.Issuance.Ticket), model.Optional[model.SAMAction]{}
		case eventrow.Return:
			d.Return = new(*d.Return)
			d.Return.Ticket = s.tombstones.Alias(d.Return.Ticket)
		default:
			d.withheld = true
		}
	}
	return s.removeErased(ctx, leftovers)
}

func (s *Sink) deliveredRows() []*eventrow.Row {
	rows := make([]*eventrow.Row, len(s.deliveries))
	for i := range s.deliveries {
		rows[i] = &s.deliveries[i].Row
	}
	return rows
}

// removeErased removes what the store holds of those rows whose ticket is erased.
func (s *Sink) removeErased(ctx context.Context, rows []*eventrow.Row) error {
	var controls []uuid.UUID
	var sold []model.TicketID
	for _, r := range rows {
		switch {
		case !s.isErased(r):
		case r.Kind == eventrow.Control:
			controls = append(controls, uuid.UUID(r.ID))
		default:
			sold = append(sold, r.Sold())
		}
	}
	if len(controls)+len(sold) == 0 {
		return nil
	}
	slices.Sort(sold)
	sold = slices.Compact(sold)
	return s.retry(ctx, func() error {
		for _, ticket := range sold {
			if err := s.tombstones.MaskSales(ctx, ticket); err != nil {
				return err
			}
		}
		if err := erasure.RemoveControls(ctx, s.db, controls); err != nil {
			return err
		}
		return s.db.Scrub(ctx, erasure.Tables...)
	})
}
