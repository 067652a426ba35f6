package masterdata

import (
	"context"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
)

// Watch calls changed with each version after current, until ctx ends. While the
// store cannot be read, the last version stays in use.
func Watch(ctx context.Context, db *store.Store, current *Snapshot, every time.Duration, log zerolog.Logger, changed func(*Snapshot)) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		next, err := current.Refresh(ctx, db)
		if err != nil && !failing && ctx.Err() == nil {
			log.Warn().Err(err).Uint32("version", current.Version).Msg("cannot look for new master data; keeping this version")
		}
		if failing = err != nil; !failing && next != current {
			current = next
			log.Info().Uint32("version", current.Version).Msg("new master data")
			changed(current)
		}
	}
}
