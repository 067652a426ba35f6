// Package store connects to ClickHouse, a server or the embedded engine, and
// keeps its schema up to date. Either way callers talk to clickhouse-go.
package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/store/engine"
	"kontrollwerk/internal/store/shared"
	"kontrollwerk/internal/store/sqltext"
	"kontrollwerk/schemas"
)

const (
	maxConnections = 32
	// readTimeout is how long a server may be silent, as it is during a large INSERT ... SELECT.
	readTimeout = time.Hour
)

// Store is an open database. It is safe for concurrent use. Calls share no
// session, so SET and temporary tables do not last.
type Store struct {
	driver.Conn

	options   *clickhouse.Options
	cluster   string
	directory *shared.Directory // nil with a server
	log       zerolog.Logger
	leaseTime time.Duration
	closeOnce sync.Once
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
	s := &Store{cluster: settings.Cluster, log: log, leaseTime: cmp.Or(settings.Lease, defaultLeaseTime)}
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
	fromDSN := o.Settings
	o.Settings = settings.statementSettings()
	for name, value := range fromDSN {
		o.Settings[name] = value
	}
	if s.Conn, err = open(*o); err != nil {
		if s.directory != nil {
			s.directory.Close()
		}
		return nil, err
	}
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
		Protocol:      clickhouse.HTTP,
		Addr:          []string{"embedded"},
		Auth:          clickhouse.Auth{Database: defaultDatabase},
		DialTimeout:   readTimeout, // the first request may have to fetch the engine
		TransportFunc: func(*http.Transport) (http.RoundTripper, error) { return s.directory, nil },
	}
	return err
}

// Close ends the connection. If this process runs the embedded engine, it first
// lets running requests finish, those of other processes too.
func (s *Store) Close() (err error) {
	s.closeOnce.Do(func() {
		err = s.Conn.Close()
		if s.directory != nil {
			s.directory.Close()
		}
	})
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

// execOutside runs a statement that must work while our database does not exist.
func (s *Store) execOutside(ctx context.Context, statement string) error {
	options := *s.options
	options.Auth.Database = "system"
	conn, err := open(options)
	if err != nil {
		return err
	}
	defer conn.Close()
	return conn.Exec(ctx, statement)
}

func (s *Store) createDatabase(ctx context.Context) error {
	statement := "CREATE DATABASE IF NOT EXISTS " + sqltext.Name(s.Database())
	if s.cluster != "" {
		statement += fmt.Sprintf(" ON CLUSTER %s ENGINE = Replicated(%s, '{shard}', '{replica}')",
			sqltext.Name(s.cluster), sqltext.Quote("/clickhouse/databases/"+s.Database()))
	}
	return s.execOutside(ctx, statement)
}
