package chdb

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"crypto/sha512"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/rs/zerolog"
)

// fakeNPM puts an npm on PATH that packs a small library and notes each call in a file.
func fakeNPM(t *testing.T) (r release, calls string) {
	var archive bytes.Buffer
	compressed := gzip.NewWriter(&archive)
	w := tar.NewWriter(compressed)
	_ = w.WriteHeader(&tar.Header{Name: "package/index.js"})
	_ = w.WriteHeader(&tar.Header{Name: "package/libchdb.so", Size: 6})
	_, _ = w.Write([]byte("engine"))
	bin := t.TempDir()
	script := fmt.Sprintf("#!/bin/sh\necho \"$@\" >> '%[1]s/calls'\ncp '%[1]s/p.tgz' .\n", bin)
	if err := errors.Join(w.Close(), compressed.Close(),
		os.WriteFile(filepath.Join(bin, "p.tgz"), archive.Bytes(), 0o600),
		os.WriteFile(filepath.Join(bin, "npm"), []byte(script), 0o700)); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", bin+string(os.PathListSeparator)+os.Getenv("PATH"))
	sum := sha512.Sum512(archive.Bytes())
	return release{"@chdb/lib-test", "sha512-" + base64.StdEncoding.EncodeToString(sum[:])}, filepath.Join(bin, "calls")
}

func TestSimultaneousFetchesDownloadOnce(t *testing.T) {
	r, calls := fakeNPM(t)
	dir := t.TempDir()
	var fetches sync.WaitGroup
	for range 4 {
		fetches.Go(func() {
			path, err := r.install(t.Context(), dir, zerolog.Nop())
			if content, _ := os.ReadFile(path); err != nil || string(content) != "engine" {
				t.Errorf("got %q, %v", content, err)
			}
		})
	}
	fetches.Wait()
	if log, _ := os.ReadFile(calls); strings.Count(string(log), "@chdb/lib-test@"+Version) != 1 {
		t.Errorf("npm was called as %q", log)
	}
}

func TestWrongChecksumInstallsNothing(t *testing.T) {
	r, _ := fakeNPM(t)
	r.integrity = releases["linux/amd64"].integrity
	dir := t.TempDir()
	if _, err := r.install(t.Context(), dir, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "checksum") {
		t.Errorf("got %v", err)
	}
	if _, err := os.Stat(filepath.Join(dir, libraryName)); err == nil {
		t.Error("the library was installed")
	}
}

func TestMissingNPMNamesTheWaysOut(t *testing.T) {
	for _, variable := range []string{"PATH", "HOME", "XDG_CACHE_HOME"} {
		t.Setenv(variable, t.TempDir())
	}
	_, err := Find(t.Context(), "", zerolog.Nop())
	for _, want := range []string{"npm is not on PATH", "KONTROLLWERK_CHDB_LIB", "KONTROLLWERK_CLICKHOUSE_DSN"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
