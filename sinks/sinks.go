// Package sinks opens the store for programs that write judged events themselves, or read what
// is stored. The writers lie below it, and are handed what they write: eventstore for
// ClickHouse, topics for Kafka, and export for terminals and files.
package sinks

import (
	"context"
	"io"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/undo"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/sinks/eventstore"
)

// Settings choose the store: Data is the directory of an embedded one, and DSN names a
// ClickHouse server.
type Settings = store.Settings

// Store is an open store. It is safe for concurrent use.
type Store struct {
	db  *store.Store
	log zerolog.Logger
}

// Open opens the store, and creates it if need be.
func Open(ctx context.Context, settings Settings, log zerolog.Logger) (*Store, error) {
	db, err := store.Open(ctx, settings, log)
	if err != nil {
		return nil, err
	}
	if err := undo.Finish(ctx, db); err != nil {
		db.Close()
		return nil, err
	}
	return &Store{db, log}, nil
}

// Close closes the store.
func (s *Store) Close() error { return s.db.Close() }

// Events is a writer of events. The secret is that of KONTROLLWERK_SECRET; an embedded store
// makes its own if it is empty.
func (s *Store) Events(ctx context.Context, secret string, settings eventstore.Settings) (*eventstore.Sink, error) {
	keys, err := vault.Open(ctx, s.db, vault.Settings{Secret: secret})
	if err != nil {
		return nil, err
	}
	return eventstore.New(s.db, keys, settings, s.log)
}

// Reconcile accounts for all that was received since a time, as `ingest reconcile` does.
func (s *Store) Reconcile(ctx context.Context, since time.Time) ([]eventstore.Account, error) {
	return eventstore.Reconcile(ctx, s.db, since)
}

// WriteQuery writes a query's result in a format of `aggregate sql`, such as csv or json.
func (s *Store) WriteQuery(ctx context.Context, w io.Writer, format, query string) error {
	return s.db.WriteQuery(ctx, w, format, query)
}
