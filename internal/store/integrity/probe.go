package integrity

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"kontrollwerk/internal/store"
)

const (
	// A check is repeated after a pause of so many times its own duration, since it reads all receipts.
	pauseFactor   = 50
	probePatience = time.Second
	checkTimeout  = 2 * time.Minute
)

// NotReady is what /readyz says of a damaged store. It needs no sign-in, so it names nothing.
const NotReady = "the store has lost data: run `ingest check`"

// Probe answers readiness checks from a recent Check. Its zero value is ready for use.
type Probe struct {
	damaged atomic.Bool

	mu   sync.Mutex
	done chan struct{} // of the latest check
	due  time.Time     // zero while that runs
}

// Damaged keeps its last answer while the store cannot be checked, or is slow to be.
func (p *Probe) Damaged(db *store.Store) bool {
	p.mu.Lock()
	if p.done == nil || !p.due.IsZero() && time.Now().After(p.due) {
		p.done, p.due = make(chan struct{}), time.Time{}
		go p.check(db, p.done)
	}
	done := p.done
	p.mu.Unlock()
	select {
	case <-done:
	case <-time.After(probePatience):
	}
	return p.damaged.Load()
}

func (p *Probe) check(db *store.Store, done chan<- struct{}) {
	defer close(done)
	ctx, cancel := context.WithTimeout(context.Background(), checkTimeout)
	defer cancel()
	start := time.Now()
	if err := Check(ctx, db); err == nil || errors.Is(err, ErrDamaged) {
		p.damaged.Store(err != nil)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.due = time.Now().Add(min(pauseFactor*time.Since(start), checkTimeout))
}
