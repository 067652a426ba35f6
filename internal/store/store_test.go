package store_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	chproto "github.com/ClickHouse/ch-go/proto"
	"github.com/ClickHouse/clickhouse-go/v2"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/storetest"
)

var protocols = []storetest.Protocol{storetest.HTTP, storetest.Native}

// eachTransport runs a test on the default store and on a server, over both protocols.
func eachTransport(t *testing.T, test func(*testing.T, *store.Store)) {
	t.Run("default", func(t *testing.T) { test(t, bare(t, storetest.Settings(t))) })
	eachProtocol(t, func(t *testing.T, settings store.Settings) { test(t, bare(t, settings)) })
}

// eachProtocol gives a test an empty database on a server, as the user with the documented grants.
func eachProtocol(t *testing.T, test func(*testing.T, store.Settings)) {
	server := storetest.StartServer(t)
	for _, protocol := range protocols {
		settings := server.As(storetest.Documented, protocol)
		settings.Database = storetest.Database + "_" + string(protocol)
		server.CreateDatabase(t, settings.Database)
		t.Run(string(protocol), func(t *testing.T) { test(t, settings) })
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func scalar[T any](t testing.TB, ctx context.Context, db *store.Store, query string) (value T) {
	t.Helper()
	must(t, db.QueryRow(ctx, query).Scan(&value))
	return value
}

func TestParametersArriveExactly(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		texts := []string{"", `'`, `\`, `\\'`, "\t\n\r\x00", `\N`, "NULL", `'); DROP TABLE x; --`, "{a:String}", "? $1 @a", "Köln ✓", "\xff\xfe", "`\"", " & + %20 "}
		random := rand.New(rand.NewPCG(1, 2))
		for range 30 {
			const alphabet = "'\\\"`\t\n\r\x00\xffNx0,[]"
			text := make([]byte, random.IntN(12))
			for i := range text {
				text[i] = alphabet[random.IntN(len(alphabet))]
			}
			texts = append(texts, string(text))
		}
		for _, text := range texts {
			ctx := store.Bind(t.Context(), store.Params{"v": store.Text(text)})
			if got := scalar[string](t, ctx, db, "SELECT {v:String}"); got != text {
				t.Errorf("sent %q, got %q", text, got)
			}
		}

		ctx := store.Bind(t.Context(), store.Params{
			"texts": store.Array(texts, store.Text),
			"none":  store.Array([]int(nil), store.Int),
			"many":  store.Array(make([]uint32, 200_000), store.Int),
			"pair":  store.Tuple(store.Text("a'b"), store.Int(-3)),
			"max":   store.Int(uint64(math.MaxUint64)),
			"min":   store.Int(int64(math.MinInt64)),
			"float": store.Float(0.1),
			"yes":   store.Bool(true),
			"id":    store.Bytes([]byte{0, '\'', 0xff, 0}),
			// Half past midnight in Berlin.
			"day": store.Date(time.Date(2026, 10, 31, 23, 30, 0, 0, time.UTC)),
		})
		// Over HTTP these are too long for a parameter.
		many := slices.Repeat(texts, 1000)
		long := store.Bind(t.Context(), store.Params{"all": store.Array(many, store.Text), "one": store.Text(strings.Join(many, ""))})
		if got := scalar[[]string](t, long, db, "SELECT arrayPushBack({all:Array(String)}, {one:String})"); !slices.Equal(got, append(many, strings.Join(many, ""))) {
			t.Error("long values changed on their way")
		}
		if got := scalar[[]string](t, ctx, db, "SELECT {texts:Array(String)}"); !slices.Equal(got, texts) {
			t.Errorf("sent %q, got %q", texts, got)
		}
		got := scalar[string](t, ctx, db, `SELECT concatWithSeparator(' ', length({none:Array(UInt8)}), tupleElement({pair:Tuple(String, Int8)}, 1),
			{max:UInt64}, {min:Int64}, {float:Float64}, {yes:Bool}, hex({id:FixedString(4)}), {day:Date}, length({many:Array(UInt32)}))`)
		if want := "0 a'b 18446744073709551615 -9223372036854775808 0.1 true 0027FF00 2026-11-01 200000"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func TestTimeParametersKeepTheirInstant(t *testing.T) {
	db := bare(t, storetest.Settings(t))
	for _, at := range []time.Time{
		time.Unix(0, 0),
		time.Date(2026, 10, 25, 0, 30, 0, 0, time.UTC), // 02:30 in Berlin, twice
		time.Date(2026, 10, 25, 1, 30, 0, 123_456_789, time.UTC),
		time.Date(2100, 1, 1, 0, 0, 0, 0, time.FixedZone("", -5*3600)),
	} {
		ctx := store.Bind(t.Context(), store.Params{"t": store.Time(at), "all": store.Array([]time.Time{at}, store.Time)})
		for placeholder, unit := range map[string]time.Duration{
			"{t:DateTime}": time.Second, "{t:DateTime('UTC')}": time.Second, "{all:Array(DateTime)}[1]": time.Second,
			"{t:DateTime64(3)}": time.Millisecond, "{t:DateTime64(3, 'Europe/Berlin')}": time.Millisecond,
			"{t:DateTime64(6, 'UTC')}": time.Microsecond, "{all:Array(DateTime64(3))}[1]": time.Millisecond,
		} {
			var got time.Time
			if err := db.QueryRow(ctx, "SELECT "+placeholder).Scan(&got); err != nil || !got.Equal(at.Truncate(unit)) {
				t.Errorf("%s: sent %s, got %s, %v", placeholder, at, got, err)
			}
		}
	}
}

func TestSettingsLastForOneCall(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		const query = "SELECT concatWithSeparator(' ', getSetting('max_block_size'), timezone(), toUInt8(getSetting('async_insert')))"
		before := scalar[string](t, t.Context(), db, query)
		if !strings.HasSuffix(before, " Europe/Berlin 0") {
			t.Errorf("defaults are %q", before)
		}
		ctx := clickhouse.Context(t.Context(), clickhouse.WithSettings(clickhouse.Settings{"max_block_size": 77, "session_timezone": "UTC"}))
		if got := scalar[string](t, ctx, db, query); got != "77 UTC 0" {
			t.Errorf("with settings: %q", got)
		}
		if got := scalar[string](t, t.Context(), db, query); got != before {
			t.Errorf("after settings: %q, want %q", got, before)
		}
		ctx = clickhouse.Context(t.Context(), clickhouse.WithSettings(clickhouse.Settings{"no_such_setting": 1}))
		if err := db.Exec(ctx, "SELECT 1"); store.Code(err) != chproto.ErrUnknownSetting {
			t.Errorf("an unknown setting gave %v", err)
		}
	})
}

func TestErrorsKeepTheirCode(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		for query, want := range map[string]chproto.Error{
			"SELECT * FROM missing": chproto.ErrUnknownTable,
			"SELEC 1":               chproto.ErrSyntaxError,
			"SELECT 1; SELECT 2":    chproto.ErrSyntaxError,
			// These fail after many blocks have been sent.
			"SELECT throwIf(number = 900000) FROM numbers(1000000)":                      395,
			"SELECT toString(number), throwIf(number = 200000) FROM numbers(1000000) t1": 395,
		} {
			rows, err := db.Query(t.Context(), query)
			if err == nil {
				for rows.Next() {
				}
				err = rows.Err()
				rows.Close()
			}
			if store.Code(err) != want || store.IsOutage(err) {
				t.Errorf("%s: got %v, want code %d", query, err, want)
			}
		}
	})
}

func TestEndlessResultStreamsAndStopsOnCancel(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		rows, err := db.Query(ctx, "SELECT number FROM numbers()")
		must(t, err)
		for want := range uint64(300_000) {
			var got uint64
			if !rows.Next() || rows.Scan(&got) != nil || got != want {
				t.Fatalf("row %d: got %d, %v", want, got, rows.Err())
			}
		}
		cancel()
		rows.Close()
		awaitRunning(t, db, "SELECT number FROM numbers()", 0)
	})
}

func TestCancelStopsAStatementWhileOthersRun(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		must(t, db.Exec(t.Context(), "CREATE TABLE sink (n UInt64) ENGINE = Null"))
		const endless = "SELECT sum(sleep(0.01)) FROM numbers()"
		for _, query := range []string{endless, "INSERT INTO sink " + endless} {
			ctx, cancel := context.WithCancel(t.Context())
			done := make(chan error)
			go func() { done <- db.Exec(ctx, query) }()
			awaitRunning(t, db, query, 1)
			cancel()
			if err := <-done; !errors.Is(err, context.Canceled) {
				t.Errorf("%s: got %v", query, err)
			}
			awaitRunning(t, db, query, 0)
		}
	})
}

func awaitRunning(t *testing.T, db *store.Store, query string, want uint64) {
	t.Helper()
	ctx := store.Bind(t.Context(), store.Params{"query": store.Text(query)})
	eventually(t, func() bool {
		return scalar[uint64](t, ctx, db, "SELECT count() FROM system.processes WHERE query = {query:String}") == want
	})
}

func eventually(t *testing.T, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the condition was not met in time")
		}
	}
}

func TestEngineMergesMutatesAndSyncs(t *testing.T) {
	eachTransport(t, func(t *testing.T, db *store.Store) {
		ctx := t.Context()
		for i := range 20 {
			must(t, db.Exec(store.Bind(ctx, store.Params{"n": store.Int(i)}), "INSERT INTO numbers SELECT {n:UInt64}"))
		}
		eventually(t, func() bool {
			return scalar[uint64](t, ctx, db, "SELECT count() FROM system.parts WHERE database = currentDatabase() AND table = 'numbers' AND active") < 15
		})
		must(t, db.Exec(ctx, "ALTER TABLE numbers DELETE WHERE n < 5 SETTINGS mutations_sync = 2"))
		must(t, db.Exec(ctx, "DELETE FROM numbers WHERE n = 19"))
		if got := scalar[uint64](t, ctx, db, "SELECT count() FROM numbers"); got != 14 {
			t.Errorf("%d rows are left, want 14", got)
		}
		synced := "SELECT engine_full LIKE '%fsync_after_insert = 1%' FROM system.tables WHERE database = currentDatabase() AND name = 'numbers'"
		if db.DataDir() != "" {
			synced = "SELECT value = '1' FROM system.merge_tree_settings WHERE name = 'fsync_after_insert'"
		}
		if scalar[uint8](t, ctx, db, synced) != 1 {
			t.Error("inserts are not synced")
		}
	})
}
