package pipeline

import (
	"context"
	"errors"

	"github.com/rs/zerolog"
	"github.com/sethvargo/go-envconfig"

	"kontrollwerk/internal/platform/kafkaconn"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/tabular"
)

type (
	// StoreSettings choose the store: Data is the directory of an embedded one, and DSN names a
	// ClickHouse server.
	StoreSettings = store.Settings
	// KafkaConnection names the brokers and how to sign in.
	KafkaConnection = kafkaconn.Settings
	// TableOptions answer what a CSV or XLSX file leaves open.
	TableOptions = tabular.Options
)

// DefaultSettings are those of `ingest` when no variable is set.
func DefaultSettings() (settings Settings) {
	err := envconfig.ProcessWith(context.Background(), &envconfig.Config{Target: &settings, Lookuper: envconfig.MapLookuper(nil)})
	if err != nil {
		panic(err) // a default in one of our own tags is misspelt
	}
	return settings
}

// Connect opens a pipeline on a store, which it creates if need be. Close it after use.
func Connect(ctx context.Context, where StoreSettings, settings Settings, log zerolog.Logger) (*Pipeline, error) {
	db, err := store.Open(ctx, where, log)
	if err != nil {
		return nil, err
	}
	ctx, stopFollowing := context.WithCancel(ctx)
	disconnect := func() error {
		stopFollowing()
		return db.Close()
	}
	p, err := Open(ctx, db, settings, log)
	if err != nil {
		return nil, errors.Join(err, disconnect())
	}
	p.disconnect = disconnect
	return p, nil
}

// Close closes the store that Connect opened.
func (p *Pipeline) Close() error {
	if p.disconnect == nil {
		return nil
	}
	return p.disconnect()
}
