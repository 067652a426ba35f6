package eventstore

import (
	"context"
	"fmt"

	"kontrollwerk/internal/store/undo"
)

// watched is what other processes do to the store that a writer must follow. The tables only
// grow, so their sizes tell whether there is anything new.
//
// An erasure or an undo announces itself and then looks for rows. A writer writes rows and then
// looks for announcements. So one of the two always sees the other.
type watched struct {
	tombstones, undoSteps uint64
	corrections           uint16 // the number of the newest
}

const watchSQL = `SELECT assumeNotNull((SELECT count() FROM erased_tickets)), assumeNotNull((SELECT count() FROM undo_steps)),
	assumeNotNull((SELECT max(correction) FROM event_file_rows))`

// catchUp reads new tombstones and waits for an undo to end. It reports which of them it met.
func (s *Sink) catchUp(ctx context.Context) (erased, undone bool, err error) {
	err = s.retry(ctx, func() error {
		if err := s.db.CatchUp(ctx, "erased_tickets", "undo_steps", "event_file_rows"); err != nil {
			return err
		}
		var now watched
		if err := s.db.QueryRow(ctx, watchSQL).Scan(&now.tombstones, &now.undoSteps, &now.corrections); err != nil {
			return fmt.Errorf("look for erasures and undos: %w", err)
		}
		if erased = now.tombstones != s.seen.tombstones; erased {
			if err := s.tombstones.Refresh(ctx); err != nil {
				return err
			}
		}
		if undone = now.undoSteps != s.seen.undoSteps; undone {
			if err := undo.Finish(ctx, s.db); err != nil {
				return err
			}
		}
		s.seen = now
		return nil
	})
	return erased, undone, err
}
