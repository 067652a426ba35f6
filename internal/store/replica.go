package store

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"syscall"

	chproto "github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/proto"

	"kontrollwerk/internal/store/sqltext"
)

// A replica answers from the parts that it has fetched so far, and REPLACE PARTITION copies only
// those. So a store sends all statements to one replica, where it reads what it wrote, and lets
// that replica catch up before the first. When it fails, the store starts over with another.

// dialAttempts is how many connections a load balancer gets to find our replica.
const dialAttempts = 16

var (
	errReplicaBehind = errors.New("this replica has not caught up")
	errReplicaLost   = errors.New("lost the replica")
	errReplicaDown   = errors.New("a replica is down")
)

// CatchUp returns once the store's replica has every row that any process stored before the call,
// in these tables or else in all. Lock does this too. Without replicas it sends nothing.
func (s *Store) CatchUp(ctx context.Context, tables ...string) error {
	return s.use(ctx, func(ctx context.Context, p *pool) error { return s.catchUp(ctx, p, tables) })
}

func (s *Store) catchUp(ctx context.Context, p *pool, tables []string) error {
	if p.Layout == Plain || p.ReadOnly {
		return nil
	}
	if len(tables) == 0 {
		if err := s.syncDefinitions(ctx, p); err != nil {
			return err
		}
		const query = "SELECT arraySort(groupArray(name)) FROM system.tables WHERE database = currentDatabase() AND endsWith(engine, 'MergeTree')"
		if err := p.QueryRow(ctx, query).Scan(&tables); err != nil {
			return err
		}
	}
	for _, table := range tables {
		// LIGHTWEIGHT waits for new and dropped parts, but not for merges.
		err := p.Exec(ctx, "SYSTEM SYNC REPLICA "+sqltext.Name(s.Database())+"."+sqltext.Name(table)+" LIGHTWEIGHT")
		if err != nil && Code(err) != chproto.ErrUnknownTable { // a job may have dropped its staging table
			return fmt.Errorf("let the replica catch up on table %s: %w", table, err)
		}
	}
	return nil
}

// syncDefinitions brings the replica's list of tables up to date, and so its claims and leases.
func (s *Store) syncDefinitions(ctx context.Context, p *pool) error {
	if p.Replica == "" {
		return nil
	}
	return p.Exec(ctx, "SYSTEM SYNC DATABASE REPLICA "+sqltext.Name(s.Database()))
}

// requireAllReplicas keeps a mutation from starting that could not finish.
func (s *Store) requireAllReplicas(ctx context.Context, table string) error {
	if server, err := s.Server(ctx); err != nil || server.Layout != Replicated {
		return err
	}
	var down uint64
	err := s.QueryRow(ctx, "SELECT count() FROM system.replicas WHERE database = currentDatabase() AND active_replicas < total_replicas AND table = "+sqltext.Quote(table)).Scan(&down)
	if err == nil && down > 0 {
		return errReplicaDown
	}
	return err
}

// isReplicaFailure reports whether another replica might do better.
func isReplicaFailure(err error) bool {
	const tableIsReadOnly, noKeeper, keeperException = 242, 225, 999
	return IsOutage(err) && !errors.Is(err, clickhouse.ErrAcquireConnTimeout) &&
		slices.Contains([]chproto.Error{0, tableIsReadOnly, noKeeper, keeperException}, Code(err))
}

// dialReplica tries the DSN's hosts in turn until a connection reaches the replica.
func dialReplica(replica string) func(context.Context, int, *clickhouse.Options, clickhouse.Dial) (clickhouse.DialResult, error) {
	return func(ctx context.Context, _ int, options *clickhouse.Options, dial clickhouse.Dial) (result clickhouse.DialResult, err error) {
		for _, address := range options.Addr {
			if options.Protocol == clickhouse.HTTP {
				result, err = dial(ctx, address, options) // serverTransport looks for the replica
			} else {
				result, err = dialNative(ctx, address, *options, dial, replica)
			}
			if err == nil {
				break
			}
		}
		return result, err
	}
}

func dialNative(ctx context.Context, address string, options clickhouse.Options, dial clickhouse.Dial, replica string) (clickhouse.DialResult, error) {
	var conn *helloConn
	options.DialContext = func(ctx context.Context, address string) (_ net.Conn, err error) {
		conn = &helloConn{hello: new(bytes.Buffer)}
		if options.TLS != nil {
			conn.Conn, err = (&tls.Dialer{Config: options.TLS}).DialContext(ctx, "tcp", address)
		} else {
			conn.Conn, err = new(net.Dialer).DialContext(ctx, "tcp", address)
		}
		return conn, err
	}
	for range dialAttempts {
		result, err := dial(ctx, address, &options)
		if err != nil || conn.serverName() == replica {
			return result, err
		}
		conn.Close()
	}
	return clickhouse.DialResult{}, fmt.Errorf("%w: %s", errReplicaLost, replica)
}

// helloConn keeps the server's greeting, whose display name the driver does not hand out.
type helloConn struct {
	net.Conn
	hello *bytes.Buffer
}

func (c *helloConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.hello != nil {
		c.hello.Write(p[:n])
	}
	return n, err
}

func (c *helloConn) serverName() string {
	var server proto.ServerHandshake
	c.hello.Next(1) // the packet's type
	_ = server.Decode(chproto.NewReader(c.hello))
	c.hello = nil
	return server.DisplayName
}

// SyscallConn lets the driver see that the server has closed an idle connection.
func (c *helloConn) SyscallConn() (syscall.RawConn, error) {
	conn := c.Conn
	if secure, ok := conn.(*tls.Conn); ok {
		conn = secure.NetConn()
	}
	return conn.(syscall.Conn).SyscallConn()
}
