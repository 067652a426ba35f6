package judge

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/tariffs"
)

// Follower has the judge for the newest master data.
type Follower struct {
	register *tariffs.Register
	current  atomic.Pointer[Judge]
	changing sync.Mutex
}

// Follow loads the master data and picks up later imports until ctx ends.
func Follow(ctx context.Context, db *store.Store, settings Settings, hasher *vault.Vault, log zerolog.Logger) (*Follower, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	f := &Follower{register: tariffs.In(db)}
	var master *tariffs.Snapshot
	err := store.Retry(ctx, log, func() (err error) {
		master, err = f.register.Snapshot(ctx)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("load the master data: %w", err)
	}
	f.current.Store(New(master, settings, hasher))
	if settings.MasterDataInterval > 0 {
		go f.register.Watch(ctx, master, settings.MasterDataInterval, log, f.advance)
	}
	return f, nil
}

// Current is the judge to use for the next batch.
func (f *Follower) Current() *Judge { return f.current.Load() }

// Refresh is Current with everything that was imported before the call.
func (f *Follower) Refresh(ctx context.Context) (*Judge, error) {
	master, err := f.register.Refresh(ctx, f.Current().master)
	if err != nil {
		return nil, fmt.Errorf("load the master data: %w", err)
	}
	f.advance(master)
	return f.Current(), nil
}

func (f *Follower) advance(master *tariffs.Snapshot) {
	f.changing.Lock()
	defer f.changing.Unlock()
	if current := f.Current(); master.Version() > current.master.Version() {
		f.current.Store(current.with(master))
	}
}
