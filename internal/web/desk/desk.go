// Package desk does the month-end's work for the dashboard and the API, on the code that the
// commands use. It checks the caller's rights, writes the audit log, and lets each step happen
// once however often it is asked for.
package desk

import (
	"context"
	"sync"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/web/access"
	"kontrollwerk/internal/web/problem"
)

// Office is what the desks of one server share.
type Office struct {
	db  *store.Store
	log zerolog.Logger
	// secondApproval means that no one closes alone.
	secondApproval bool

	jobs    sync.WaitGroup
	working context.Context
	stop    context.CancelFunc
	// settling has room for one settlement, which may need much memory.
	settling chan struct{}
}

// Open starts an office. Shut it.
func Open(db *store.Store, log zerolog.Logger, secondApproval bool) *Office {
	working, stop := context.WithCancel(context.Background())
	return &Office{db: db, log: log, secondApproval: secondApproval, working: working, stop: stop, settling: make(chan struct{}, 1)}
}

// Shut ends the jobs that still run. Each leaves its change whole or not begun.
func (o *Office) Shut() {
	o.stop()
	o.jobs.Wait()
}

// Desk works for one caller.
type Desk struct {
	*Office
	caller access.Caller
}

// For gives a caller's desk.
func (o *Office) For(caller access.Caller) *Desk { return &Desk{o, caller} }

func (d *Desk) require(right access.Right) error {
	if !d.caller.May(right) {
		return problem.Forbidden()
	}
	return nil
}

func (d *Desk) audit(ctx context.Context, action access.Action, subject, detail string) error {
	return access.Audit(ctx, d.db, d.caller, action, subject, detail)
}

// bind gives a query the caller's org as {org}, which is 0 for one who sees all, and the texts
// that follow as pairs of name and value.
func (d *Desk) bind(ctx context.Context, texts ...string) context.Context {
	params := store.Params{"org": store.Int(d.caller.Org)}
	for i := 0; i < len(texts); i += 2 {
		params[texts[i]] = store.Text(texts[i+1])
	}
	return store.Bind(ctx, params)
}

// ownRows is the condition that keeps an org to what it started itself.
const ownRows = "({org:UInt32} = 0 OR org = {org:UInt32})"

// locked runs work while no other server does any under this name.
func (d *Desk) locked(ctx context.Context, name string, work func(context.Context) error) error {
	ctx, release, err := d.db.Lock(ctx, name)
	if err != nil {
		return err
	}
	defer release()
	return work(ctx)
}
