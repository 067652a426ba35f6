package engine_test

import (
	"errors"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/integrity"
	"kontrollwerk/internal/store/storetest"
)

// bareStore has no migrations, only a table whose every insert writes 80 KB.
type bareStore struct {
	*store.Store
	t *testing.T
}

const insertRows = "INSERT INTO numbers SELECT rand64() FROM system.numbers LIMIT 10000"

func openBare(t *testing.T, memoryMiB uint32) bareStore {
	settings := storetest.Embedded(t.TempDir())
	settings.Database, settings.MemoryMiB = "system", memoryMiB
	admin, err := store.Connect(settings, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	defer admin.Close()
	bareStore{admin, t}.exec("CREATE DATABASE bare")
	settings.Database = "bare"
	db, err := store.Connect(settings, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	s := bareStore{db, t}
	s.exec("CREATE TABLE numbers (n UInt64) ENGINE = MergeTree ORDER BY n")
	return s
}

func (s bareStore) exec(statements ...string) {
	s.t.Helper()
	for _, sql := range statements {
		if err := s.Exec(s.t.Context(), sql); err != nil {
			s.t.Fatalf("%s: %v", sql, err)
		}
	}
}

func (s bareStore) expectWhole(rows uint64) {
	s.t.Helper()
	var stored uint64
	if err := s.QueryRow(s.t.Context(), "SELECT uniqExact(n) FROM numbers").Scan(&stored); err != nil || stored != rows {
		s.t.Errorf("%d rows, %v; want the %d that were acknowledged", stored, err, rows)
	}
	if parts, err := integrity.BrokenParts(s.t.Context(), s.Store); err != nil || len(parts) > 0 {
		s.t.Errorf("broken parts %v, %v; want none, since nothing is lost", parts, err)
	}
}

// failWrites makes every write past a file's first bytes fail, in the whole process.
func failWrites(t *testing.T, bytes uint64) (mend func()) {
	signal.Ignore(syscall.SIGXFSZ)
	var limit syscall.Rlimit
	err := syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit)
	if err := errors.Join(err, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: bytes, Max: limit.Max})); err != nil {
		t.Fatal(err)
	}
	mend = func() { _ = syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit) }
	t.Cleanup(mend)
	return mend
}

func TestAStatementWhoseWriteFailedIsAnOutageAndLosesNothing(t *testing.T) {
	s := openBare(t, 0)
	s.exec(insertRows, insertRows)
	for _, sql := range []string{
		insertRows,
		"OPTIMIZE TABLE numbers FINAL",
		"BACKUP TABLE numbers TO Disk('backups', 'cut')",
		"SELECT count() FROM (SELECT rand64() AS r FROM system.numbers LIMIT 3e6) GROUP BY r FORMAT Null SETTINGS max_bytes_before_external_group_by = 4e7",
	} {
		mend := failWrites(t, 64<<10)
		err := s.Exec(t.Context(), sql)
		if mend(); !store.IsOutage(err) || !strings.Contains(err.Error(), "A write to") {
			t.Errorf("%s: got %v, want an outage that names the failed write", sql, err)
		}
		s.expectWhole(20_000)
	}
	s.exec(insertRows)
	s.expectWhole(30_000)
}

func TestADefinitionWhoseWriteFailedIsUndone(t *testing.T) {
	s := openBare(t, 0)
	s.exec(insertRows, "CREATE VIEW first AS SELECT min(n) AS n FROM numbers")
	for i, sql := range []string{
		"CREATE TABLE staging AS numbers",
		"ALTER TABLE numbers ADD COLUMN added UInt8",
		"CREATE OR REPLACE VIEW first AS SELECT max(n) AS n FROM numbers",
		"ALTER TABLE numbers DELETE WHERE n = 0",
		"CREATE DATABASE other",
	} {
		mend := failWrites(t, uint64(i%2*20)) // which leaves an empty file, or the start of one
		err := s.Exec(t.Context(), sql)
		if mend(); !store.IsOutage(err) {
			t.Errorf("%s: got %v, want an outage", sql, err)
		}
		s.expectWhole(10_000)
		s.exec("SELECT n FROM first", sql)
	}
}

func TestAMergeWhoseWriteFailedHaltsTheIdleEngine(t *testing.T) {
	s := openBare(t, 0)
	s.exec("SYSTEM STOP MERGES numbers", insertRows, insertRows, "ALTER TABLE numbers MODIFY SETTING min_age_to_force_merge_seconds = 1")
	time.Sleep(time.Second)
	mend := failWrites(t, 64<<10)
	_ = s.Exec(t.Context(), "SYSTEM START MERGES numbers") // the merge may halt the engine before this returns
	// No request comes, so the engine has to notice by itself. A closed one has no socket.
	for deadline := time.Now().Add(50 * time.Second); ; time.Sleep(20 * time.Millisecond) {
		if _, err := os.Stat(filepath.Join(s.DataDir(), "run", "engine.sock")); err != nil {
			break
		} else if time.Now().After(deadline) {
			t.Fatal("the engine is still running, and about to delete the merge's sources")
		}
	}
	mend()
	s.expectWhole(20_000)
}

func TestAQueryPastTheMemoryLimitFailsAlone(t *testing.T) {
	s := openBare(t, 128)
	for _, sql := range []string{
		"SELECT uniqExact(number) FROM system.numbers",
		"SELECT repeat('x', 1000) FROM numbers(1e6) FORMAT JSON", // a result that is built in memory
	} {
		err := s.Exec(t.Context(), sql)
		if err == nil || store.IsOutage(err) || !strings.Contains(err.Error(), "128 MiB") || !strings.Contains(err.Error(), "KONTROLLWERK_QUERY_MEMORY_MIB") {
			t.Errorf("%s: got %v, want the limit and its setting", sql, err)
		}
	}
	s.exec(insertRows, "SELECT toString(number) AS k FROM numbers(3e6) GROUP BY k FORMAT Null") // this one can go on on disk
	s.expectWhole(10_000)
}
