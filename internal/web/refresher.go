package web

import (
	"context"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/reports/derived"
)

const (
	// A request waits this long for a refresh: briefly if there are older figures to show.
	briefWait, firstWait = 300 * time.Millisecond, 5 * time.Second
	// restFactor keeps requests from making the refresher work more than a fifth of the time.
	restFactor = 4
)

// refresher keeps the day tables current where `aggregate run` does not, or not yet.
type refresher struct {
	db   *store.Store
	log  zerolog.Logger
	wake chan struct{}

	mutex    sync.Mutex
	finished chan struct{} // closed when the running or next refresh ends
}

func newRefresher(db *store.Store, log zerolog.Logger) *refresher {
	return &refresher{db: db, log: log, wake: make(chan struct{}, 1), finished: make(chan struct{})}
}

func (r *refresher) run(ctx context.Context, pause time.Duration) {
	for ctx.Err() == nil {
		start := time.Now()
		if _, err := derived.Job(r.db).Run(ctx); err != nil && ctx.Err() == nil {
			r.log.Error().Err(err).Msg("the dashboard's tables were not updated")
		}
		r.mutex.Lock()
		close(r.finished)
		r.finished = make(chan struct{})
		r.mutex.Unlock()

		rest := min(pause, restFactor*time.Since(start))
		wait(ctx, nil, rest)
		wait(ctx, r.wake, pause-rest)
	}
}

// catchup starts a refresh early, and waits a moment for it.
func (r *refresher) catchup(ctx context.Context, status derived.Status) {
	r.mutex.Lock()
	finished := r.finished
	r.mutex.Unlock()
	select {
	case r.wake <- struct{}{}:
	default:
	}
	if status.Missing() {
		wait(ctx, finished, firstWait)
	} else {
		wait(ctx, finished, briefWait)
	}
}

func wait(ctx context.Context, signal <-chan struct{}, most time.Duration) {
	select {
	case <-ctx.Done():
	case <-signal:
	case <-time.After(most):
	}
}
