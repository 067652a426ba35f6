package eventstore

import (
	"context"
	"slices"

	"github.com/google/uuid"

	"kontrollwerk/internal/store/erasure"
	"kontrollwerk/schemas/model"
)

func removedTable() *table[*row] {
	return &table[*row]{"removed_events", []column[*row]{
		ids("event_id", func(r *row) model.EventID { return r.id }),
		uint64s("origin", func(r *row) uint64 { return r.origin }),
	}}
}

func (s *Sink) refreshTombstones(ctx context.Context) (changed bool, err error) {
	err = s.retry(ctx, func() (err error) {
		changed, err = s.tombstones.Refresh(ctx)
		return err
	})
	return changed, err
}

func (s *Sink) isErased(r *row) bool {
	switch {
	case r.issuance != nil:
		return s.tombstones.Cover(r.issuance.Ticket)
	case r.returned != nil:
		return s.tombstones.Cover(r.returned.Ticket)
	}
	return s.tombstones.Cover(r.judgement.Tickets...)
}

// withholdErased marks the controls of erased tickets, which count as duplicates, and puts
// their sales under the alias. It also removes what an interrupted writer left of them.
func (s *Sink) withholdErased(ctx context.Context, rows []row) (withheld []*row, err error) {
	if _, err := s.refreshTombstones(ctx); err != nil {
		return nil, err
	}
	var leftovers []row
	for i := range rows {
		r := &rows[i]
		if !s.isErased(r) {
			continue
		}
		if r.known {
			leftovers = append(leftovers, *r)
		}
		switch {
		case r.issuance != nil:
			masked := *r.issuance
			masked.Ticket, masked.IssuingSAM = s.tombstones.Alias(masked.Ticket), model.Optional[model.SAMAction]{}
			r.issuance = &masked
		case r.returned != nil:
			masked := *r.returned
			masked.Ticket = s.tombstones.Alias(masked.Ticket)
			r.returned = &masked
		default:
			r.withheld, r.origin = true, 0
			withheld = append(withheld, r)
		}
	}
	return withheld, s.removeErased(ctx, leftovers)
}

// removeNewlyErased follows a write. An erasure writes its tombstone and then looks for rows,
// and a writer does the reverse, so one of them sees the other.
func (s *Sink) removeNewlyErased(ctx context.Context, written []row) error {
	if changed, err := s.refreshTombstones(ctx); err != nil || !changed {
		return err
	}
	return s.removeErased(ctx, written)
}

func (s *Sink) removeErased(ctx context.Context, rows []row) error {
	var controls []uuid.UUID
	var sold []model.TicketID
	for i := range rows {
		switch r := &rows[i]; {
		case !s.isErased(r):
		case r.issuance != nil:
			sold = append(sold, r.issuance.Ticket)
		case r.returned != nil:
			sold = append(sold, r.returned.Ticket)
		default:
			controls = append(controls, uuid.UUID(r.id))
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

// replaceUnlessErased writes rows again. A new key can reveal that one is of an erased ticket.
func (s *Sink) replaceUnlessErased(ctx context.Context, rows []row) error {
	if _, err := s.refreshTombstones(ctx); err != nil {
		return err
	}
	var kept []*row
	var erased []row
	for i := range rows {
		if s.isErased(&rows[i]) {
			erased = append(erased, rows[i])
		} else {
			kept = append(kept, &rows[i])
		}
	}
	if err := s.removeErased(ctx, erased); err != nil {
		return err
	}
	if err := s.insert(ctx, s.controls.fill(kept)); err != nil {
		return err
	}
	return s.removeNewlyErased(ctx, rows)
}
