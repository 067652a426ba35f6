package backup_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/backup"
	"kontrollwerk/internal/store/filelock"
	"kontrollwerk/internal/store/storetest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newDirectory(t *testing.T) store.Settings {
	return storetest.Embedded(filepath.Join(t.TempDir(), "data"))
}

// writePairs puts each number into table a, then into z, until ctx ends.
func writePairs(ctx context.Context, db *store.Store, started chan<- struct{}) {
	for n := 0; ctx.Err() == nil; n++ {
		bound := store.Bind(ctx, store.Params{"n": store.Int(n)})
		if db.Exec(bound, "INSERT INTO a SELECT {n:UInt32}") != nil || db.Exec(bound, "INSERT INTO z SELECT {n:UInt32}") != nil {
			return
		}
		if n == 5 {
			close(started)
		}
	}
}

func TestBackupDuringWritesRestoresOneMoment(t *testing.T) {
	ctx, source := t.Context(), newDirectory(t)
	db := storetest.OpenWith(t, source)
	for _, table := range []string{"a", "z"} {
		check(t, db.Exec(ctx, "CREATE TABLE "+table+" (n UInt32) ENGINE = MergeTree ORDER BY n"))
	}
	check(t, db.Exec(ctx, "CREATE VIEW counts AS SELECT (SELECT count() FROM a) AS first, (SELECT count() FROM z) AS second"))
	_, _, err := db.Claim(ctx, "month", "closed")
	check(t, err)
	check(t, os.WriteFile(filepath.Join(source.Data, "secret"), []byte("key"), 0o600))

	writing, stop := context.WithCancel(ctx)
	started, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		writePairs(writing, db, started)
	}()
	<-started
	file := filepath.Join(source.Data, "backup.tar.gz") // which must not hold itself
	check(t, backup.Write(ctx, source, file, zerolog.Nop()))
	stop()
	<-stopped
	if err := backup.Write(ctx, source, file, zerolog.Nop()); err == nil {
		t.Error("a backup was overwritten")
	}
	check(t, db.Close())

	if _, err := backup.Restore(ctx, source, file, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "not empty") {
		t.Errorf("restoring over a store gave %v", err)
	}
	whole, err := os.ReadFile(file)
	check(t, err)
	flipped := bytes.Clone(whole)
	flipped[len(flipped)/2] ^= 1
	for name, content := range map[string][]byte{"cut": whole[:len(whole)/2], "without its checksum": whole[:len(whole)-4], "flipped": flipped} {
		t.Run(name, func(t *testing.T) { checkRefused(t, content) })
	}

	target := newDirectory(t)
	_, err = backup.Restore(ctx, target, file, zerolog.Nop())
	check(t, err)
	restored := storetest.OpenWith(t, target)
	var first, second uint64
	check(t, restored.QueryRow(ctx, "SELECT assumeNotNull(first), assumeNotNull(second) FROM counts").Scan(&first, &second))
	if second < 6 || first-second > 1 {
		t.Errorf("the tables have %d and %d rows", first, second)
	}
	if value, _, err := restored.Claimed(ctx, "month"); value != "closed" {
		t.Errorf("the claim is %q, %v", value, err)
	}
	if secret, err := os.ReadFile(filepath.Join(target.Data, "secret")); string(secret) != "key" {
		t.Errorf("the secret is %q, %v", secret, err)
	}
	if copies, _ := filepath.Glob(filepath.Join(target.Data, "backup*")); len(copies) > 0 {
		t.Errorf("the backup holds %s", copies)
	}
}

func TestBackupWaitsForARunningWrite(t *testing.T) {
	ctx, source := t.Context(), newDirectory(t)
	db := storetest.OpenWith(t, source)
	check(t, db.Exec(ctx, "CREATE TABLE slow (n UInt8) ENGINE = MergeTree ORDER BY n"))
	done := make(chan error, 1)
	go func() { done <- db.Exec(ctx, "INSERT INTO slow SELECT sleep(1.5)") }()
	for running := uint64(0); running == 0 && len(done) == 0; {
		check(t, db.QueryRow(ctx, "SELECT count() FROM system.processes WHERE startsWith(query, 'INSERT')").Scan(&running))
	}
	file, target := source.Data+".tar.gz", newDirectory(t)
	check(t, backup.Write(ctx, source, file, zerolog.Nop()))
	check(t, <-done)
	check(t, db.Close())
	_, err := backup.Restore(ctx, target, file, zerolog.Nop())
	check(t, err)
	var rows uint64
	if err := storetest.OpenWith(t, target).QueryRow(ctx, "SELECT count() FROM slow").Scan(&rows); rows != 1 {
		t.Errorf("the backup has %d rows, %v", rows, err)
	}
}

func checkRefused(t *testing.T, content []byte) {
	file, target := filepath.Join(t.TempDir(), "backup"), newDirectory(t)
	check(t, os.WriteFile(file, content, 0o600))
	if _, err := backup.Restore(t.Context(), target, file, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), file) {
		t.Errorf("got %v", err)
	}
	if left, _ := os.ReadDir(target.Data); len(left) > 0 {
		t.Errorf("%s was left behind", left[0].Name())
	}
}

func archive(t *testing.T, manifest, entry string) []byte {
	var out bytes.Buffer
	compressed := gzip.NewWriter(&out)
	w := tar.NewWriter(compressed)
	check(t, w.WriteHeader(&tar.Header{Name: "kontrollwerk-backup.json", Size: int64(len(manifest))}))
	_, err := w.Write([]byte(manifest))
	check(t, err)
	check(t, w.WriteHeader(&tar.Header{Name: entry}))
	check(t, w.Close())
	check(t, compressed.Close())
	return out.Bytes()
}

func TestOtherFilesAreRefused(t *testing.T) {
	for name, content := range map[string][]byte{
		"empty":           nil,
		"text":            []byte("not a backup"),
		"newer":           archive(t, `{"format":2}`, "files/secret"),
		"leaving":         archive(t, `{"format":1}`, "files/../outside"),
		"into the engine": archive(t, `{"format":1}`, "files/clickhouse/x"),
	} {
		t.Run(name, func(t *testing.T) { checkRefused(t, content) })
	}
}

func TestMissingStoreIsNotCreated(t *testing.T) {
	settings := newDirectory(t)
	if err := backup.Write(t.Context(), settings, settings.Data+".tar.gz", zerolog.Nop()); err == nil {
		t.Error("no error")
	}
	if _, err := os.Stat(settings.Data); err == nil {
		t.Error("the directory was created")
	}
}

func TestBackupOfADecayedPartIsNotSavedAndPartialFilesAreCleared(t *testing.T) {
	ctx, source, dir := t.Context(), newDirectory(t), t.TempDir()
	db := storetest.OpenWith(t, source)
	check(t, db.Exec(ctx, "CREATE TABLE numbers ENGINE = MergeTree ORDER BY n AS SELECT rand64() AS n FROM system.numbers LIMIT 1000"))
	whole := archive(t, `{"format":1}`, "files/secret")
	for name, content := range map[string][]byte{
		"monday.tar.gz.1.partial": nil, "tuesday.tar.gz.22.partial": whole[:len(whole)-9],
		"film.mkv.3.partial": []byte("another program's"), "running.tar.gz.4.partial": nil,
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	running, err := filelock.Try(filepath.Join(dir, "running.tar.gz.4.partial"))
	check(t, err)
	defer running.Release()

	var part string
	check(t, db.QueryRow(ctx, "SELECT path FROM system.parts WHERE table = 'numbers'").Scan(&part))
	data, err := os.ReadFile(filepath.Join(part, "data.bin"))
	check(t, err)
	data[5000] ^= 1
	check(t, os.WriteFile(filepath.Join(part, "data.bin"), data, 0o600))
	if err := backup.Write(ctx, source, filepath.Join(dir, "today.tar.gz"), zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "numbers/all_1_1_0/data.bin") {
		t.Errorf("got %v, want the name of the decayed file", err)
	}
	if left, _ := fs.Glob(os.DirFS(dir), "*"); !slices.Equal(left, []string{"film.mkv.3.partial", "running.tar.gz.4.partial"}) {
		t.Errorf("the folder holds %v", left)
	}
}
