package store

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"sync"

	"kontrollwerk/internal/store/filelock"
	"kontrollwerk/internal/store/shared"
)

// Lock waits until no one else holds the lock of this name, in any process. Work
// under the returned context: it ends when the lock is released or lost. A holder
// that dies frees the lock, at once when embedded and within Settings.Lease with a server.
// The holder reads all that was stored before, on whichever replica.
//
// A holder that is paused for that long loses a server's lock before it can know,
// so the work must stay correct when repeated. Use Claim for what happens once.
func (s *Store) Lock(ctx context.Context, name string) (held context.Context, release func(), err error) {
	held, cancel := context.WithCancelCause(ctx)
	var free func()
	if s.directory != nil {
		free, err = s.lockFile(ctx, name)
	} else {
		free, err = s.lease(ctx, name, cancel)
	}
	if err != nil {
		cancel(nil)
		return nil, nil, fmt.Errorf("lock %s: %w", name, err)
	}
	release = sync.OnceFunc(func() {
		cancel(nil)
		free()
	})
	if s.directory == nil {
		// The last holder may have written to another replica.
		if err := Retry(held, s.log, func() error { return s.CatchUp(held) }); err != nil {
			err = cmp.Or(context.Cause(held), err)
			release()
			return nil, nil, fmt.Errorf("lock %s: %w", name, err)
		}
	}
	return held, release, nil
}

func (s *Store) lockFile(ctx context.Context, name string) (release func(), err error) {
	lock, err := filelock.Wait(ctx, filepath.Join(s.DataDir(), shared.RunFolder, digest(s.Database()+"\n"+name)+".lock"))
	if err != nil {
		return nil, err
	}
	return lock.Release, nil
}
