package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync/atomic"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"
)

// pool is the driver's connections, with the settings that suit what they reach.
type pool struct {
	driver.Conn
	Server
	// retired says that its replica has failed, so that the next call looks for one again.
	retired atomic.Bool
}

// reach returns the pool, and first opens it if there is none.
func (s *Store) reach(ctx context.Context) (*pool, error) {
	if p := s.pool.Load(); p != nil && !p.retired.Load() {
		return p, nil
	}
	select {
	case s.opening <- struct{}{}:
		defer func() { <-s.opening }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if s.closed.Load() {
		return nil, clickhouse.ErrConnectionClosed
	}
	if p := s.pool.Load(); p != nil && !p.retired.Load() {
		return p, nil
	}
	p, err := s.openServer(ctx)
	if err != nil {
		return nil, err
	}
	if s.pool.Store(p); s.closed.Load() {
		p.Close()
	}
	return p, nil
}

// use makes one call to the driver.
func (s *Store) use(ctx context.Context, call func(context.Context, *pool) error) error {
	p, err := s.reach(ctx)
	if err != nil {
		return err
	}
	if p.fixedSettings {
		ctx = withoutDeadline{ctx}
	}
	err = call(ctx, p)
	switch {
	case p.retired.Load() && (err == nil || errors.Is(err, clickhouse.ErrConnectionClosed)):
		// The next replica may have caught up before this call wrote.
		return fmt.Errorf("%w: %s", errReplicaLost, p.Replica)
	case p.Replica != "" && ctx.Err() == nil && isReplicaFailure(err):
		p.retired.Store(true)
		p.Close()
	}
	return explainMemory(err)
}

// explainMemory names the setting in a server's refusal of memory. The embedded engine has its own words.
func explainMemory(err error) error {
	if exception, ok := errors.AsType[*clickhouse.Exception](err); ok && strings.Contains(exception.Message, "Query memory limit exceeded") {
		exception.Message = "The query needs more memory than KONTROLLWERK_QUERY_MEMORY_MIB or the user's profile allows. " + exception.Message
		return exception
	}
	return err
}

// send is use for a statement with the parameters of Bind.
func (s *Store) send(ctx context.Context, query string, call func(context.Context, *pool, string) error) error {
	ctx, query = bindFor(ctx, query, s.options.Protocol == clickhouse.HTTP && s.directory == nil)
	return s.use(ctx, func(ctx context.Context, p *pool) error { return call(ctx, p, query) })
}

// Exec runs a statement that has no result.
func (s *Store) Exec(ctx context.Context, query string) error {
	return s.send(ctx, query, func(ctx context.Context, p *pool, query string) error { return p.Exec(ctx, query) })
}

// Query starts a query. Most callers want Scan or Collect.
func (s *Store) Query(ctx context.Context, query string) (rows driver.Rows, err error) {
	err = s.send(ctx, query, func(ctx context.Context, p *pool, query string) error {
		started, err := p.Query(ctx, query)
		if err == nil {
			rows = started
		}
		return err
	})
	if err != nil && rows != nil { // the replica was lost meanwhile
		rows.Close()
		return nil, err
	}
	return rows, err
}

// QueryRow runs a query when its first row is scanned. Without a row, that gives sql.ErrNoRows.
func (s *Store) QueryRow(ctx context.Context, query string) FirstRow {
	return func(scan func(driver.Row) error) error {
		return s.send(ctx, query, func(ctx context.Context, p *pool, query string) error { return scan(p.QueryRow(ctx, query)) })
	}
}

// FirstRow is a query that has not been sent yet.
type FirstRow func(scan func(driver.Row) error) error

// Scan fills one pointer for each column.
func (f FirstRow) Scan(into ...any) error {
	return f(func(row driver.Row) error { return row.Scan(into...) })
}

// ScanStruct fills a struct, whose fields name their columns in a tag `ch`.
func (f FirstRow) ScanStruct(into any) error {
	return f(func(row driver.Row) error { return row.ScanStruct(into) })
}

// Select fills a slice of structs, whose fields name their columns in a tag `ch`.
func (s *Store) Select(ctx context.Context, slice any, query string) error {
	return s.send(ctx, query, func(ctx context.Context, p *pool, query string) error {
		if err := p.Select(ctx, slice, query); err != nil {
			return err
		}
		return ctx.Err()
	})
}

// readFormat hands read the result of a query in one of ClickHouse's formats. It needs HTTP.
func (s *Store) readFormat(ctx context.Context, format, query string, read func(io.Reader) error) error {
	return s.send(ctx, query, func(ctx context.Context, p *pool, query string) error {
		result, err := p.QueryFormat(ctx, format, query)
		if err != nil {
			return err
		}
		defer result.Close()
		return read(result)
	})
}

// Ping checks that the store answers.
func (s *Store) Ping(ctx context.Context) error {
	return s.use(ctx, func(ctx context.Context, p *pool) error { return p.Ping(ctx) })
}

// Intercept passes the calls of an open store through wrap until restore is called. Tests inject faults with it.
func (s *Store) Intercept(wrap func(driver.Conn) driver.Conn) (restore func()) {
	p := s.pool.Load()
	s.pool.Store(&pool{Conn: wrap(p.Conn), Server: p.Server})
	return func() { s.pool.Store(p) }
}
