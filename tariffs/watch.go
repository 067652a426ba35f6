package tariffs

import (
	"context"
	"time"

	"github.com/rs/zerolog"
)

// Watch calls changed with each version after current, until ctx ends. While the
// store cannot be read, the last version stays in use.
func (r *Register) Watch(ctx context.Context, current *Snapshot, every time.Duration, log zerolog.Logger, changed func(*Snapshot)) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for failing := false; ; {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		next, err := r.Refresh(ctx, current)
		if err != nil && !failing && ctx.Err() == nil {
			log.Warn().Err(err).Uint32("version", current.Version()).Msg("cannot look for new master data; keeping this version")
		}
		if failing = err != nil; !failing && next != current {
			current = next
			log.Info().Uint32("version", current.Version()).Msg("new master data")
			changed(current)
		}
	}
}
