package store

import (
	"context"
	_ "embed"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ClickHouse/clickhouse-go/v2"
	"github.com/ClickHouse/clickhouse-go/v2/lib/driver"

	"kontrollwerk/internal/store/sqltext"
)

// Layout is how a database keeps its tables.
type Layout string

// The layouts.
const (
	// Plain is one copy, on one server or in the embedded engine.
	Plain Layout = "plain"
	// Replicated is a copy on each replica of one shard.
	Replicated Layout = "replicated"
	// Shared is ClickHouse Cloud's one copy in object storage, which all replicas read.
	Shared Layout = "shared"
)

// Server is what the store found out about its server.
type Server struct {
	Version string
	Layout  Layout
	// ReadOnly says that the user cannot write.
	ReadOnly bool
	// Replica names the one that all statements go to. It is empty if any will do.
	Replica string

	fixedSettings bool // the user has readonly=1
}

// Server reaches the store, and describes it.
func (s *Store) Server(ctx context.Context) (Server, error) {
	p, err := s.reach(ctx)
	if err != nil {
		return Server{}, err
	}
	return p.Server, nil
}

// UnsuitableError says why the store refuses a server or a database that answers.
type UnsuitableError string

func (e UnsuitableError) Error() string { return string(e) }

func unsuitable(format string, args ...any) error {
	return UnsuitableError(fmt.Sprintf(format, args...))
}

//go:embed server.sql
var serverSQL string

// serverFacts are the columns of server.sql.
type serverFacts struct {
	Version      string   `ch:"version"`
	Engine       string   `ch:"engine"`
	Cloud        bool     `ch:"cloud"`
	ReadOnly     uint8    `ch:"readonly"`
	Changeable   []string `ch:"changeable"`
	Timezone     string   `ch:"timezone"`
	DisplayName  string   `ch:"display_name"`
	Host         string   `ch:"host"`
	Unreplicated []string `ch:"unreplicated"`
}

// withoutDeadline ends with its context, but hides the deadline. The driver would send that as
// max_execution_time, which a user with readonly=1 may not set.
type withoutDeadline struct{ context.Context }

func (withoutDeadline) Deadline() (time.Time, bool) { return time.Time{}, false }

// withBareConn runs statements with no settings, which any user may send. It hides the values
// of ctx, since they hold the settings and parameters of the caller's own statement.
func (s *Store) withBareConn(ctx context.Context, database string, use func(context.Context, driver.Conn) error) error {
	options := *s.options
	options.Auth.Database, options.Settings = database, nil
	conn, err := s.open(options, Server{fixedSettings: true})
	if err != nil {
		return err
	}
	defer conn.Close()
	return use(withoutValues{withoutDeadline{ctx}}, conn)
}

type withoutValues struct{ context.Context }

func (withoutValues) Value(any) any { return nil }

// openServer detects what the DSN names, and opens a pool that suits it.
func (s *Store) openServer(ctx context.Context) (*pool, error) {
	var facts serverFacts
	p := new(pool)
	err := s.withBareConn(ctx, s.Database(), func(ctx context.Context, conn driver.Conn) (err error) {
		if err := conn.QueryRow(ctx, serverSQL).ScanStruct(&facts); err != nil {
			return err
		}
		p.Server = Server{Version: facts.Version, ReadOnly: facts.ReadOnly > 0, fixedSettings: facts.ReadOnly == 1}
		if p.Layout, err = s.layoutOf(facts); err != nil || p.Layout == Plain || p.ReadOnly {
			return err
		}
		writes, err := hasGrant(ctx, conn, "INSERT ON "+sqltext.Name(s.Database())+".*")
		if p.ReadOnly = !writes; err != nil || p.ReadOnly || p.Layout == Shared {
			return err
		}
		p.Replica = facts.DisplayName
		return s.checkReplicas(ctx, conn, facts)
	})
	if err != nil {
		return nil, err
	}
	options := *s.options
	options.Settings = s.settingsFor(p.Server, facts)
	if p.Conn, err = s.open(options, p.Server); err != nil {
		return nil, err
	}
	if err := s.catchUp(withoutValues{ctx}, p, nil); err != nil {
		p.Close()
		return nil, err
	}
	s.log.Debug().Str("version", p.Version).Str("layout", string(p.Layout)).Str("replica", p.Replica).Msg("reached the ClickHouse server")
	return p, nil
}

func (s *Store) layoutOf(facts serverFacts) (Layout, error) {
	switch {
	case facts.Engine == "Shared" || facts.Cloud:
		return Shared, nil
	case facts.Engine == "Replicated":
		return Replicated, nil
	case s.Database() == systemDatabase:
		return Plain, nil
	case facts.Engine != "Atomic" && facts.Engine != "Ordinary":
		return "", unsuitable("database %s has the engine %s: name a new one, or one of the engine Atomic, Replicated or Shared", s.Database(), facts.Engine)
	case s.cluster != "":
		return "", unsuitable("KONTROLLWERK_CLICKHOUSE_CLUSTER is set, but database %s has the engine %s: name a new or a Replicated one", s.Database(), facts.Engine)
	case len(s.options.Addr) > 1:
		return "", unsuitable("KONTROLLWERK_CLICKHOUSE_DSN names %d hosts, but database %s has the engine %s, so each would hold other events: name one host, or a Replicated database",
			len(s.options.Addr), s.Database(), facts.Engine)
	}
	return Plain, nil
}

func (s *Store) checkReplicas(ctx context.Context, conn driver.Conn, facts serverFacts) error {
	if len(facts.Unreplicated) > 0 {
		return unsuitable("database %s is Replicated, but the rows of its tables %s are on one replica only: copy the data into a new database",
			s.Database(), strings.Join(facts.Unreplicated, ", "))
	}
	if !strings.Contains(facts.DisplayName, facts.Host) {
		return unsuitable("the server's display_name %q does not tell its replicas apart: remove it from the server's configuration, or put the host's name %s in it",
			facts.DisplayName, facts.Host)
	}
	// A Replicated database is also a cluster of its own name.
	return checkOneShard(ctx, conn, s.Database())
}

func checkOneShard(ctx context.Context, conn driver.Conn, cluster string) error {
	var shards uint64
	if err := conn.QueryRow(ctx, "SELECT uniqExact(shard_num) FROM system.clusters WHERE cluster = "+sqltext.Quote(cluster)).Scan(&shards); err != nil {
		return fmt.Errorf("count the shards: %w", err)
	}
	switch shards {
	case 0:
		return unsuitable("the server knows no cluster %s: see its table system.clusters", cluster)
	case 1:
		return nil
	}
	return unsuitable("cluster %s has %d shards, and each would count only its own events: use a cluster of one shard", cluster, shards)
}

// settingsFor gives the settings that go with every statement. Those of the DSN win.
func (s *Store) settingsFor(server Server, facts serverFacts) clickhouse.Settings {
	settings := maps.Clone(s.statementSettings)
	switch server.Layout {
	case Replicated:
		settings["insert_quorum"] = "auto"
		// Consumers write side by side. Sequential consistency cannot follow such inserts, and
		// would hide them, so CatchUp takes its place.
		settings["insert_quorum_parallel"] = 1
		settings["select_sequential_consistency"] = 0
		// Statements on a replicated database otherwise answer with a row for each replica.
		settings["distributed_ddl_output_mode"] = "none_only_active"
	case Shared:
		// Every insert is durable there, and this makes a replica look for new parts before it reads.
		settings["select_sequential_consistency"] = 1
	case Plain:
	}
	if server.ReadOnly && facts.ReadOnly == 0 {
		settings["readonly"] = 2 // nothing was checked that a write relies on
	}
	if server.fixedSettings {
		maps.DeleteFunc(settings, func(name string, _ any) bool { return !slices.Contains(facts.Changeable, name) })
		if _, set := settings["session_timezone"]; !set && facts.Timezone != timezone {
			s.log.Warn().Msgf("this read-only user cannot set session_timezone, so times without a zone are in %s and not %s", facts.Timezone, timezone)
		}
	}
	maps.Copy(settings, s.options.Settings)
	return settings
}

// createDatabase connects outside our database, which does not exist yet.
func (s *Store) createDatabase(ctx context.Context) error {
	return s.withBareConn(ctx, systemDatabase, func(ctx context.Context, conn driver.Conn) error {
		statement := "CREATE DATABASE IF NOT EXISTS " + sqltext.Name(s.Database())
		if s.cluster == "" {
			if len(s.options.Addr) > 1 {
				return unsuitable("KONTROLLWERK_CLICKHOUSE_DSN names %d hosts: set KONTROLLWERK_CLICKHOUSE_CLUSTER, so that database %s is created on all", len(s.options.Addr), s.Database())
			}
			return conn.Exec(ctx, statement)
		}
		if err := checkOneShard(ctx, conn, s.cluster); err != nil {
			return err
		}
		return conn.Exec(ctx, fmt.Sprintf("%s ON CLUSTER %s ENGINE = Replicated(%s, '{shard}', '{replica}')",
			statement, sqltext.Name(s.cluster), sqltext.Quote("/clickhouse/databases/"+s.Database())))
	})
}
