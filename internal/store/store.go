// Package store connects to ClickHouse, a server or the embedded engine, and
// keeps its schema up to date. Either way callers talk to clickhouse-go.
package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/store/engine"
	"kontrollwerk/internal/store/shared"
	"kontrollwerk/schemas"
)

const (
	maxConnections = 32
	systemDatabase = "system"
	// readTimeout is how long a server may be silent, as it is during a large INSERT ... SELECT.
	readTimeout = time.Hour
)

// Store is an open database. It is safe for concurrent use. Calls share no
// session, so SET and temporary tables do not last.
type Store struct {
	options *clickhouse.Options // with the settings of the DSN only
	// statementSettings are those that every layout gets.
	statementSettings clickhouse.Settings

	cluster   string
	directory *shared.Directory // nil with a server
	log       zerolog.Logger
	leaseTime time.Duration

	pool    atomic.Pointer[pool]
	opening chan struct{} // held while the pool is opened
	kills   sync.WaitGroup
	closed  atomic.Bool
}

// Open connects and applies missing migrations. It waits for an unreachable
// server until ctx ends.
func Open(ctx context.Context, settings Settings, log zerolog.Logger) (*Store, error) {
	migrations, err := schemas.Migrations()
	if err != nil {
		return nil, err
	}
	s, err := Connect(settings, log)
	if err != nil {
		return nil, err
	}
	if err := Retry(ctx, log, func() error { return s.Migrate(ctx, migrations) }); err != nil {
		s.Close()
		if start, ok := errors.AsType[*shared.StartError](err); ok {
			err = start.Err
		}
		return nil, fmt.Errorf("open the store %s: %w", s, err)
	}
	return s, nil
}

// Connect checks the settings and returns a store that has not been reached or
// migrated yet. Most callers want Open.
func Connect(settings Settings, log zerolog.Logger) (*Store, error) {
	s := &Store{
		statementSettings: settings.statementSettings(), cluster: settings.Cluster, log: log,
		leaseTime: cmp.Or(settings.Lease, defaultLeaseTime), opening: make(chan struct{}, 1),
	}
	var err error
	if settings.Embedded() {
		err = s.useDirectory(settings)
	} else {
		s.options, err = settings.serverOptions()
	}
	if err != nil {
		return nil, err
	}
	o := s.options
	o.Auth.Database = cmp.Or(settings.Database, o.Auth.Database, "default")
	o.MaxOpenConns = cmp.Or(o.MaxOpenConns, maxConnections)
	o.MaxIdleConns = cmp.Or(o.MaxIdleConns, o.MaxOpenConns/2)
	o.ReadTimeout = cmp.Or(o.ReadTimeout, readTimeout)
	if s.directory == nil {
		return s, nil
	}
	o.Settings = s.statementSettings
	conn, err := s.open(*o, Server{})
	if err != nil {
		s.directory.Close()
		return nil, err
	}
	s.pool.Store(&pool{Conn: conn, Server: Server{Layout: Plain}})
	return s, nil
}

func (s *Store) useDirectory(settings Settings) (err error) {
	if settings.Cluster != "" {
		return errors.New("KONTROLLWERK_CLICKHOUSE_CLUSTER needs KONTROLLWERK_CLICKHOUSE_DSN")
	}
	s.directory, err = shared.Open(shared.Options{
		Dir:     cmp.Or(settings.Data, defaultData),
		Library: settings.Library,
		Memory:  engine.Memory{Limit: uint64(settings.MemoryMiB), Spill: uint64(cmp.Or(settings.SpillMiB, defaultSpillMiB))},
		Log:     s.log,
	})
	s.options = &clickhouse.Options{
		Protocol:    clickhouse.HTTP,
		Addr:        []string{"embedded"},
		Auth:        clickhouse.Auth{Database: defaultDatabase},
		DialTimeout: readTimeout, // the first request may have to fetch the engine
	}
	return err
}

// Close ends the connection. If this process runs the embedded engine, it first
// lets running requests finish, those of other processes too.
func (s *Store) Close() (err error) {
	if s.closed.Swap(true) {
		return nil
	}
	if p := s.pool.Load(); p != nil {
		err = p.Close()
	}
	s.kills.Wait()
	if s.directory != nil {
		s.directory.Close()
	}
	return err
}

// DataDir is the absolute path of the data directory, or "" with a server.
func (s *Store) DataDir() string {
	if s.directory == nil {
		return ""
	}
	return s.directory.Path()
}

// Database is the name of the connection's default database.
func (s *Store) Database() string { return s.options.Auth.Database }

// String says where the store is, without any password.
func (s *Store) String() string {
	if s.directory != nil {
		return "in " + s.DataDir()
	}
	return fmt.Sprintf("at %s/%s", s.options.Addr[0], s.Database())
}
