// Package storetest gives tests a real ClickHouse: the embedded engine, or the
// server named in KONTROLLWERK_TEST_CLICKHOUSE_DSN.
package storetest

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas"
)

// Open returns a new, migrated store that is removed when the test ends. Parallel
// tests get a database each, and share the engine and its data directory.
func Open(t testing.TB) *store.Store {
	t.Helper()
	if os.Getenv("KONTROLLWERK_TEST_CLICKHOUSE_DSN") == "" {
		if dir, isCopy := sharedDirectory(t, copyMigrated); isCopy {
			return OpenWith(t, Embedded(dir))
		}
	}
	return OpenWith(t, Settings(t))
}

// copyMigrated fills a data directory with an empty store. The migrations take four times as
// long, so they run once for all tests, and again when one changes.
func copyMigrated(t testing.TB, dir string) {
	migrations, err := schemas.Migrations()
	if err != nil {
		t.Fatal(err)
	}
	name := fmt.Sprintf("empty-store-%.8x", sha256.Sum256(fmt.Append(nil, migrations, Embedded(""))))
	empty := testenv.Cached(t, name, func(t testing.TB, dir string) {
		db, err := store.Open(t.Context(), Embedded(dir), zerolog.Nop())
		if err != nil || db.Close() != nil {
			t.Fatal("make an empty store:", err)
		}
	})
	if err := os.CopyFS(dir, os.DirFS(empty)); err != nil {
		t.Fatal(err)
	}
}

// OpenWith opens a store until the test ends.
func OpenWith(t testing.TB, settings store.Settings) *store.Store {
	t.Helper()
	db, err := store.Open(t.Context(), settings, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

// Settings name a database that does not exist yet and is removed when the test
// ends. A process can run the engine on one directory at a time, so tests that
// call store.Open themselves use these rather than a directory of their own.
func Settings(t testing.TB) store.Settings {
	t.Helper()
	settings := store.Settings{
		DSN:      os.Getenv("KONTROLLWERK_TEST_CLICKHOUSE_DSN"),
		Library:  os.Getenv("KONTROLLWERK_CHDB_LIB"),
		Database: "kontrollwerk_test_" + strings.ToLower(rand.Text()[:12]),
	}
	if settings.Embedded() {
		settings.Data, _ = sharedDirectory(t, func(testing.TB, string) {})
	}
	outside := settings
	outside.Database = "system"
	admin, err := store.Connect(outside, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		defer admin.Close()
		if err := admin.Exec(context.Background(), "DROP DATABASE IF EXISTS "+settings.Database+" SYNC"); err != nil {
			t.Errorf("remove the test's database: %v", err)
		}
	})
	return settings
}

// Embedded names the embedded store in dir, for a test of the directory itself.
// No other test of the process may use a store meanwhile.
func Embedded(dir string) store.Settings {
	return store.Settings{Data: dir, Library: os.Getenv("KONTROLLWERK_CHDB_LIB")}
}

// Environment is the settings as variables for a command that a test starts.
func Environment(settings store.Settings) []string {
	return []string{
		"KONTROLLWERK_DATA=" + settings.Data,
		"KONTROLLWERK_CLICKHOUSE_DSN=" + settings.DSN,
		"KONTROLLWERK_CLICKHOUSE_DATABASE=" + settings.Database,
	}
}

var directory struct {
	sync.Mutex
	path  string
	tests int
}

// sharedDirectory lasts as long as any test that asked for it. The first of them fills it.
func sharedDirectory(t testing.TB, fill func(testing.TB, string)) (path string, isFirst bool) {
	directory.Lock()
	defer directory.Unlock()
	if directory.tests == 0 {
		path, err := os.MkdirTemp("", "kontrollwerk-test-")
		if err != nil {
			t.Fatal(err)
		}
		directory.path = path
		fill(t, path)
	}
	directory.tests++
	t.Cleanup(func() {
		directory.Lock()
		defer directory.Unlock()
		if directory.tests--; directory.tests == 0 {
			os.RemoveAll(directory.path)
		}
	})
	return directory.path, directory.tests == 1
}
