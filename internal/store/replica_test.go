package store_test

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/lab/ticketgen"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/integrity"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/internal/store/vault"
	"kontrollwerk/schemas"
	"kontrollwerk/sinks/eventstore"
	"kontrollwerk/tariffs"
)

// No replicated database can run here. These tests show which statements are sent, and where to.

// disguise is a proxy that lets a plain server answer as one of another layout.
type disguise struct {
	engine       string
	shards       string // "1" if empty
	unreplicated bool
	displayName  string
	// refuse may give an error in place of the server's answer.
	refuse func(statement string) string

	down  atomic.Int32 // the replica is down for so many looks at system.replicas
	mutex sync.Mutex
	sent  []statement
}

type statement struct {
	text     string
	settings url.Values
}

func (d *disguise) rewrite(text string) string {
	switch {
	case strings.HasPrefix(text, "SYSTEM SYNC"), strings.Contains(text, "ON CLUSTER"):
		return "SELECT formatQuery($$" + text + "$$) FORMAT Null" // only parsed
	case strings.Contains(text, "system.replicas") && d.down.Add(-1) >= 0:
		return "SELECT toUInt64(1)"
	}
	pairs := []string{
		"ENGINE = Replicated", "ENGINE = ",
		"system.databases", "(SELECT name, '" + d.engine + "' AS engine FROM system.databases)",
		"system.clusters", "(SELECT number AS shard_num, arrayJoin(['main', currentDatabase()]) AS cluster FROM numbers(" + cmp.Or(d.shards, "1") + "))",
	}
	if !d.unreplicated {
		pairs = append(pairs, "startsWith(t.engine, 'Replicated')", "true")
	}
	if d.displayName != "" {
		pairs = append(pairs, "displayName() AS", "'"+d.displayName+"' AS")
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

// before serves in front of servers, and stays with the first that runs.
func (d *disguise) before(t *testing.T, servers ...*storetest.Server) store.Settings {
	proxy := &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			running := slices.IndexFunc(servers, func(s *storetest.Server) bool { return s.Process() != nil })
			r.SetURL(&url.URL{Scheme: "http", Host: servers[running].Address})
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	}
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		text := r.URL.Query().Get("query")
		if text == "" {
			body, _ := io.ReadAll(r.Body)
			text = string(body)
			r.Body, r.ContentLength = io.NopCloser(strings.NewReader(d.rewrite(text))), -1
		}
		d.mutex.Lock()
		d.sent = append(d.sent, statement{text, r.URL.Query()})
		d.mutex.Unlock()
		if d.refuse != nil {
			if refusal := d.refuse(text); refusal != "" {
				http.Error(w, refusal, http.StatusInternalServerError)
				return
			}
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	return store.Settings{DSN: front.URL + "/" + storetest.Database}
}

// expect wants statements with these beginnings, in this order, since the last call. It returns the last.
func (d *disguise) expect(t *testing.T, beginnings ...string) (last statement) {
	t.Helper()
	d.mutex.Lock()
	defer d.mutex.Unlock()
	rest := d.sent
	for _, beginning := range beginnings {
		i := slices.IndexFunc(rest, func(s statement) bool { return strings.HasPrefix(s.text, beginning) })
		if i < 0 {
			t.Fatalf("%q was not sent after %q", beginning, last.text)
		}
		last, rest = rest[i], rest[i+1:]
	}
	d.sent = nil
	return last
}

const (
	syncDatabase = "SYSTEM SYNC DATABASE REPLICA `kontrollwerk`"
	syncNumbers  = "SYSTEM SYNC REPLICA `kontrollwerk`.`numbers` LIGHTWEIGHT"
)

func TestEachLayoutGetsItsStatements(t *testing.T) {
	server := storetest.StartServer(t)
	for _, c := range []struct {
		engine, create, modify string
		settings               map[string]string
	}{
		{"Atomic", "MergeTree", "fsync_after_insert = 1", map[string]string{"insert_quorum": "", "select_sequential_consistency": ""}},
		{"Replicated", "ReplicatedMergeTree", "replicated_deduplication_window = 0", map[string]string{"insert_quorum": "auto", "insert_quorum_parallel": "1", "select_sequential_consistency": "0"}},
		{"Shared", "MergeTree", "replicated_deduplication_window = 0", map[string]string{"insert_quorum": "", "select_sequential_consistency": "1"}},
	} {
		t.Run(c.engine, func(t *testing.T) {
			d := &disguise{engine: c.engine}
			settings := d.before(t, server)
			settings.Database = c.engine
			db := connect(t, settings)
			must(t, db.Migrate(t.Context(), []schemas.Migration{{Number: 1, SQL: "CREATE TABLE IF NOT EXISTS numbers (n UInt64) ENGINE = MergeTree ORDER BY n"}}))
			must(t, insertNumber(t.Context(), db, 1))
			insert := d.expect(t, "CREATE TABLE IF NOT EXISTS numbers (n UInt64) ENGINE = "+c.create, "ALTER TABLE numbers MODIFY SETTING "+c.modify, "INSERT INTO numbers")
			for name, want := range c.settings {
				if got := insert.settings.Get(name); got != want {
					t.Errorf("an insert has %s = %q, want %q", name, got, want)
				}
			}
			must(t, db.CatchUp(t.Context()))
			if c.engine != "Atomic" {
				d.expect(t, "SYSTEM SYNC REPLICA `"+c.engine+"`.`numbers` LIGHTWEIGHT")
			} else if len(d.sent) > 0 {
				t.Errorf("a plain server was sent %q", d.sent[0].text)
			}
		})
	}

	for want, c := range map[string]struct {
		*disguise
		cluster, database string
		twoHosts          bool
	}{
		"kontrollwerk has 2 shards":     {disguise: &disguise{engine: "Replicated", shards: "2"}},
		"main has 3 shards":             {disguise: &disguise{shards: "3"}, cluster: "main", database: "missing"},
		"knows no cluster mian":         {disguise: &disguise{}, cluster: "mian", database: "missing"},
		"CLUSTER is set":                {disguise: &disguise{engine: "Atomic"}, cluster: "main"},
		"has the engine Memory":         {disguise: &disguise{engine: "Memory"}},
		"numbers are on one replica":    {disguise: &disguise{engine: "Replicated", unreplicated: true}, database: "Atomic"},
		"does not tell its replicas":    {disguise: &disguise{engine: "Replicated", displayName: "production"}},
		"each would hold other events":  {disguise: &disguise{engine: "Atomic"}, twoHosts: true},
		"set KONTROLLWERK_CLICKHOUSE_C": {disguise: &disguise{}, twoHosts: true, database: "missing"},
	} {
		settings := c.before(t, server)
		settings.Cluster, settings.Database = c.cluster, c.database
		if c.twoHosts {
			settings.DSN = strings.Replace(settings.DSN, "/"+storetest.Database, ","+server.Address+"/"+storetest.Database, 1)
		}
		_, err := store.Open(t.Context(), settings, zerolog.Nop())
		if _, refused := errors.AsType[store.UnsuitableError](err); !refused || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a refusal with %q", err, want)
		}
	}
}

func TestAReplicaCatchesUpBeforeItIsUsed(t *testing.T) {
	first, second, ctx := storetest.StartServer(t), storetest.StartServer(t), t.Context()
	bare(t, first.Settings())
	bare(t, second.Settings())
	var unfinished atomic.Int32
	d := &disguise{engine: "Replicated", refuse: func(statement string) string {
		if strings.Contains(statement, "DELETE WHERE n") && unfinished.Add(-1) >= 0 {
			return "Code: 341. DB::Exception: Mutation is not finished because some replicas are inactive right now: r2. (UNFINISHED)"
		}
		return ""
	}}
	db := connect(t, d.before(t, first, second))
	must(t, insertNumber(ctx, db, 1))
	d.expect(t, syncDatabase, syncNumbers, "INSERT INTO numbers")

	_, release, err := db.Lock(ctx, "job")
	must(t, err)
	d.expect(t, "CREATE TABLE _lock_", syncNumbers)
	release()

	// A deletion waits for a replica that is down, and starts again if one fails meanwhile.
	d.down.Store(2)
	unfinished.Store(1)
	if rows, err := db.Delete(ctx, "numbers", "n = 1"); rows != 1 || err != nil {
		t.Fatalf("deleted %d rows: %v", rows, err)
	}
	must(t, db.Scrub(ctx, "numbers"))
	const look, remove = "SELECT count() FROM system.replicas", "ALTER TABLE numbers DELETE WHERE n = 1"
	d.expect(t, syncNumbers, look, look, look, remove, remove, "ALTER TABLE numbers DELETE WHERE 0", "KILL MUTATION")

	first.Kill()
	must(t, store.Retry(ctx, zerolog.Nop(), func() error { return insertNumber(ctx, db, 2) }))
	if slices.ContainsFunc(d.sent[:slices.IndexFunc(d.sent, func(s statement) bool { return s.text == syncNumbers })],
		func(s statement) bool { return strings.Contains(s.text, "numbers") }) {
		t.Error("the next replica was used before it had caught up")
	}
	if server, err := db.Server(ctx); err != nil || server.Replica != second.DisplayName {
		t.Errorf("the store went on with %+v: %v", server, err)
	}
}

func TestReadersWithoutALockCatchUpOnWhatOthersWrote(t *testing.T) {
	d, ctx := &disguise{engine: "Replicated"}, t.Context()
	db := storetest.OpenWith(t, d.before(t, storetest.StartServer(t)))
	syncOf := func(table string) string { return "SYSTEM SYNC REPLICA `kontrollwerk`.`" + table + "`" }
	d.expect(t)

	keys, err := vault.Open(ctx, db, vault.Settings{Secret: "a secret for the test"})
	must(t, err)
	d.expect(t, "CREATE TABLE _claim_", syncOf("vault_keys"), "SELECT wrapped")

	sink, err := eventstore.New(db, keys, eventstore.Settings{}, zerolog.Nop())
	must(t, err)
	must(t, sink.Write(ctx, new(eventstore.Batch)))
	const watch = "SELECT assumeNotNull((SELECT count() FROM erased_tickets)"
	d.expect(t, syncOf("erased_tickets"), watch, syncOf("erased_tickets"), watch)

	_, err = sink.ReadUpTo(ctx, new(eventstore.Stream))
	must(t, err)
	d.expect(t, syncOf("receipt_rows"), "SELECT max(next)")

	must(t, integrity.Check(ctx, db))
	d.expect(t, "SELECT stream, max(source)", syncOf("receipt_rows"), "SELECT stream, min(first)")

	folder := t.TempDir()
	must(t, ticketgen.WriteKeys(folder, ticketgen.NewKey(ticketgen.ECDSAP256, 9901, "00001")))
	_, err = importer.Import(ctx, db, tariffs.Keys.Importer(), importer.Options{Paths: []string{folder}})
	must(t, err)
	d.expect(t)
	_, err = tariffs.In(db).Snapshot(ctx)
	must(t, err)
	d.expect(t, syncOf("signing_key_rows"), "SELECT json FROM signing_keys")
}

// balance passes each connection to the next address in turn.
func balance(t *testing.T, addresses ...string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for turn := 0; ; turn++ {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			server, err := net.Dial("tcp", addresses[turn%len(addresses)])
			if err != nil {
				client.Close()
				continue
			}
			go func() { _, _ = io.Copy(server, client); server.Close() }()
			go func() { _, _ = io.Copy(client, server); client.Close() }()
		}
	}()
	return listener.Addr().String()
}

func TestStatementsStayOnOneReplicaBehindABalancer(t *testing.T) {
	ours, other := storetest.StartServer(t), storetest.StartServer(t)
	stay := func(dsn string) *store.Store {
		db := connect(t, store.Settings{DSN: dsn + "/" + storetest.Database})
		must(t, db.StayOn(ours.DisplayName))
		return db
	}
	for _, dsn := range []string{
		"http://" + balance(t, other.Address, ours.Address), "http://" + other.Address + "," + ours.Address,
		"clickhouse://" + balance(t, other.NativeAddress, ours.NativeAddress), "clickhouse://" + other.NativeAddress + "," + ours.NativeAddress,
	} {
		db := stay(dsn)
		var queries sync.WaitGroup
		for range 4 {
			queries.Go(func() {
				var name string
				if err := db.QueryRow(t.Context(), "SELECT displayName() WHERE sleep(0.05) = 0").Scan(&name); name != ours.DisplayName {
					t.Errorf("%s: %q answered: %v", dsn, name, err)
				}
			})
		}
		queries.Wait()
	}
	for _, dsn := range []string{"http://" + other.Address, "clickhouse://" + other.NativeAddress} {
		if err := stay(dsn).Ping(t.Context()); !store.IsOutage(err) {
			t.Errorf("%s: without our replica got %v", dsn, err)
		}
	}

	var turn atomic.Int32
	eachRequest := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.SetURL(&url.URL{Scheme: "http", Host: []string{ours.Address, other.Address}[turn.Add(1)%2]})
	}})
	defer eachRequest.Close()
	if err := stay(eachRequest.URL).Ping(context.Background()); err == nil || !strings.Contains(err.Error(), "load balancer must keep") {
		t.Errorf("a balancer of single requests gave %v", err)
	}
}
