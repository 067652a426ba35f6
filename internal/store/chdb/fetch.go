package chdb

import (
	"archive/tar"
	"bytes"
	"context"
	"crypto/sha512"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"runtime"

	"github.com/klauspost/compress/gzip"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/store/filelock"
)

// Version is the release of the engine's npm packages that is fetched.
const Version = "26.7.3-stable.1"

const (
	libraryName = "libchdb.so" // on macOS too
	otherWays   = "set KONTROLLWERK_CHDB_LIB to a copy of libchdb, or KONTROLLWERK_CLICKHOUSE_DSN to a ClickHouse server"
)

// release is the npm package for one platform. Its integrity is what
// `npm view NAME@VERSION dist.integrity` prints.
type release struct{ name, integrity string }

var releases = map[string]release{
	"linux/amd64":  {"@chdb/lib-linux-x64-gnu", "sha512-XP97mMqnc5tZpKQywR8N7cLTsHNiTmHr30pC5mzo3jWmukjKn2IBa60c2B/gWUNcuFjOMjWoorQICCqBVj5wpw=="},
	"linux/arm64":  {name: "@chdb/lib-linux-arm64-gnu"},
	"darwin/arm64": {name: "@chdb/lib-darwin-arm64"},
	"darwin/amd64": {name: "@chdb/lib-darwin-x64"},
}

// Find loads the library that Locate names.
func Find(ctx context.Context, path string, log zerolog.Logger) (*Library, error) {
	path, err := Locate(ctx, path, log)
	if err != nil {
		return nil, err
	}
	return load(path)
}

// Locate returns the absolute path of the library at path. Without a path it uses the one
// in the user's cache directory, and downloads it with npm if it is not there.
func Locate(ctx context.Context, path string, log zerolog.Logger) (string, error) {
	if path == "" {
		return fetch(ctx, log)
	}
	if _, err := os.Stat(path); err != nil {
		return "", fmt.Errorf("KONTROLLWERK_CHDB_LIB: %w", err)
	}
	return filepath.Abs(path)
}

func fetch(ctx context.Context, log zerolog.Logger) (string, error) {
	platform := runtime.GOOS + "/" + runtime.GOARCH
	r, ok := releases[platform]
	if !ok {
		return "", fmt.Errorf("there is no embedded ClickHouse engine for %s: %s", platform, otherWays)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", fmt.Errorf("find a place for the embedded ClickHouse engine: %w: %s", err, otherWays)
	}
	library, err := r.install(ctx, filepath.Join(cache, "kontrollwerk", "chdb-"+Version, path.Base(r.name)), log)
	if err != nil {
		return "", fmt.Errorf("fetch the embedded ClickHouse engine: %w; or %s", err, otherWays)
	}
	return library, nil
}

func (r release) install(ctx context.Context, dir string, log zerolog.Logger) (string, error) {
	library := filepath.Join(dir, libraryName)
	if _, err := os.Stat(library); err == nil {
		return library, nil
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", err
	}
	lock, err := filelock.Wait(ctx, filepath.Join(dir, "fetch.lock"))
	if err != nil {
		return "", err
	}
	defer lock.Release()
	if _, err := os.Stat(library); err == nil {
		return library, nil
	}

	// A fixed name, so that the next try clears away what a killed one left.
	work := filepath.Join(dir, "download")
	if err := errors.Join(os.RemoveAll(work), os.Mkdir(work, 0o700)); err != nil {
		return "", err
	}
	defer os.RemoveAll(work)
	log.Info().Str("package", r.name).Str("into", dir).Msg("fetching the embedded ClickHouse engine, once (about 180 MB)")
	archive, err := r.download(ctx, work)
	if err != nil {
		return "", err
	}
	if err := r.verify(archive, log); err != nil {
		return "", err
	}
	unpacked := filepath.Join(work, libraryName)
	if err := unpack(archive, unpacked); err != nil {
		return "", fmt.Errorf("unpack %s: %w", r.name, err)
	}
	return library, os.Rename(unpacked, library)
}

// download uses `npm pack`, which heeds the user's registry and proxy settings
// and runs nothing from the package.
func (r release) download(ctx context.Context, dir string) (string, error) {
	npm, err := exec.LookPath("npm")
	if err != nil {
		return "", errors.New("npm is not on PATH: install Node.js")
	}
	command := exec.CommandContext(ctx, npm, "pack", "--ignore-scripts", "--loglevel=error", r.name+"@"+Version)
	command.Dir = dir
	if output, err := command.CombinedOutput(); err != nil {
		return "", fmt.Errorf("npm pack %s@%s: %w: %s", r.name, Version, err, bytes.TrimSpace(output))
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return "", err
	}
	if len(entries) != 1 {
		return "", fmt.Errorf("npm pack left %d files instead of one archive", len(entries))
	}
	return filepath.Join(dir, entries[0].Name()), nil
}

func (r release) verify(archive string, log zerolog.Logger) error {
	file, err := os.Open(archive)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha512.New()
	if _, err := io.Copy(hash, file); err != nil {
		return err
	}
	integrity := "sha512-" + base64.StdEncoding.EncodeToString(hash.Sum(nil))
	if r.integrity == "" {
		log.Warn().Str("package", r.name).Str("integrity", integrity).
			Msg("no checksum is pinned for this platform: only npm has checked the engine, against its registry")
	} else if integrity != r.integrity {
		return fmt.Errorf("%s has the checksum %s instead of %s", r.name, integrity, r.integrity)
	}
	return nil
}

func unpack(archive, target string) error {
	file, err := os.Open(archive)
	if err != nil {
		return err
	}
	defer file.Close()
	inflated, err := gzip.NewReader(file)
	if err != nil {
		return err
	}
	entries := tar.NewReader(inflated)
	for {
		header, err := entries.Next()
		if err != nil {
			return fmt.Errorf("look for %s: %w", libraryName, err)
		}
		if name := path.Base(header.Name); name == libraryName || name == "libchdb.dylib" {
			break
		}
	}
	out, err := os.OpenFile(target, os.O_CREATE|os.O_WRONLY|os.O_EXCL, 0o755)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, entries)
	return errors.Join(err, out.Sync(), out.Close())
}
