package tariffs

import (
	"context"

	"github.com/rs/zerolog"

	"kontrollwerk/decode"
	"kontrollwerk/internal/store"
	"kontrollwerk/tariffs/internal/masterdata"
)

// Settings choose the store: Data is the directory of an embedded one, and DSN names a
// ClickHouse server.
type Settings = store.Settings

// Register is the master data in one store.
type Register struct{ db *store.Store }

// Open opens the store, and creates it if need be.
func Open(ctx context.Context, settings Settings) (*Register, error) {
	db, err := store.Open(ctx, settings, zerolog.Nop())
	if err != nil {
		return nil, err
	}
	return In(db), nil
}

// In is the register of a store that is already open.
func In(db *store.Store) *Register { return &Register{db} }

// Close closes the store.
func (r *Register) Close() error { return r.db.Close() }

// Snapshot reads the newest master data.
func (r *Register) Snapshot(ctx context.Context) (*Snapshot, error) {
	return r.Refresh(ctx, new(Snapshot))
}

// Refresh is the newest master data. If nothing was imported since current, it is current
// itself and costs one small query.
func (r *Register) Refresh(ctx context.Context, current *Snapshot) (*Snapshot, error) {
	imported, err := current.imported.Refresh(ctx, r.db)
	if err != nil {
		return nil, err
	}
	if imported == &current.imported {
		return current, nil
	}
	return &Snapshot{*imported}, nil
}

// Prices is a snapshot of the prices alone, which spares loading stops and block lists.
func (r *Register) Prices(ctx context.Context) (*Snapshot, error) {
	imported, err := masterdata.LoadPrices(ctx, r.db)
	if err != nil {
		return nil, err
	}
	return &Snapshot{*imported}, nil
}

// Keys are the imported keys and revocations.
func (r *Register) Keys(ctx context.Context) ([]decode.Key, []decode.Revocation, error) {
	return masterdata.StoredKeys(ctx, r.db)
}
