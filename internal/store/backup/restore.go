package backup

import (
	"archive/tar"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/shared"
	"kontrollwerk/internal/store/sqltext"
)

// workFolder is where a store is rebuilt, inside the data directory because that
// may be a volume of its own.
const workFolder = ".restoring"

// Restore rebuilds a store from a backup, in a data directory that is missing or
// empty. If it fails, the directory holds no store.
func Restore(ctx context.Context, settings store.Settings, file string, log zerolog.Logger) (Manifest, error) {
	if !settings.Embedded() {
		return Manifest{}, errServer
	}
	in, err := os.Open(file)
	if err != nil {
		return Manifest{}, err
	}
	defer in.Close()
	target, work := settings.Data, filepath.Join(settings.Data, workFolder)
	if err := checkEmpty(target); err != nil {
		return Manifest{}, err
	}
	if err := errors.Join(os.RemoveAll(work), os.MkdirAll(work, 0o700)); err != nil {
		return Manifest{}, err
	}
	defer os.RemoveAll(work)

	manifest, err := readArchive(ctx, in, func(header *tar.Header, content io.Reader) error { return extractFile(content, header, work) })
	if err != nil {
		return Manifest{}, fmt.Errorf("read %s: %w", file, err)
	}
	settings.Data = work
	if err := restoreTables(ctx, settings, manifest, log); err != nil {
		return Manifest{}, fmt.Errorf("restore the tables: %w", err)
	}
	return manifest, moveIn(work, target)
}

func checkEmpty(dir string) error {
	entries, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, entry := range entries {
		if name := entry.Name(); name != workFolder && name != "lost+found" {
			return fmt.Errorf("%s is not empty: restore into a new directory", dir)
		}
	}
	return nil
}

var errNoBackup = errors.New("it is not a backup of Kontrollwerk")

// readArchive hands over each entry after the manifest.
func readArchive(ctx context.Context, in io.Reader, each func(*tar.Header, io.Reader) error) (manifest Manifest, err error) {
	inflated, err := gzip.NewReader(in)
	if err != nil {
		return manifest, errNoBackup
	}
	archive := tar.NewReader(inflated)
	if first, err := archive.Next(); err != nil || first.Name != manifestName {
		return manifest, errNoBackup
	}
	if err := json.NewDecoder(archive).Decode(&manifest); err != nil {
		return manifest, fmt.Errorf("its manifest is damaged: %w", err)
	}
	if manifest.Format != format {
		return manifest, fmt.Errorf("it has format %d and this version reads format %d", manifest.Format, format)
	}
	for ctx.Err() == nil {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			// The checksum comes after the end of the tar.
			if _, err = io.Copy(io.Discard, inflated); err == nil {
				return manifest, nil
			}
		}
		if err != nil {
			return manifest, fmt.Errorf("it is damaged or incomplete: %w", err)
		}
		if err := each(header, archive); err != nil {
			return manifest, fmt.Errorf("%s: %w", header.Name, err)
		}
	}
	return manifest, ctx.Err()
}

func extractFile(content io.Reader, header *tar.Header, dir string) error {
	folder, name, _ := strings.Cut(header.Name, "/")
	top, _, _ := strings.Cut(name, "/")
	switch {
	case header.Typeflag != tar.TypeReg || !fs.ValidPath(name):
		return errors.New("a backup holds only plain files below its own folders")
	case folder == tablesFolder:
		dir = filepath.Join(dir, shared.StagingFolder, tablesFolder)
	case folder != filesFolder || slices.Contains(storeFolders, top):
		return errors.New("a backup has no such entry")
	}
	path := filepath.Join(dir, name)
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_CREATE|os.O_WRONLY|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = errors.New("the archive is incomplete")
	}
	return errors.Join(err, file.Close())
}

func restoreTables(ctx context.Context, settings store.Settings, manifest Manifest, log zerolog.Logger) error {
	settings.Database = "system" // ours does not exist yet
	db, err := store.Connect(settings, log)
	if err != nil {
		return err
	}
	defer db.Close()
	return db.Exec(ctx, "RESTORE DATABASE "+sqltext.Name(manifest.Database)+" FROM "+stagedTables)
}

// moveIn makes the rebuilt store durable and moves it into place, the tables last.
func moveIn(work, target string) error {
	for _, folder := range []string{shared.RunFolder, shared.StagingFolder} {
		if err := os.RemoveAll(filepath.Join(work, folder)); err != nil {
			return err
		}
	}
	err := filepath.WalkDir(work, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type()&fs.ModeSymlink != 0 {
			return err
		}
		return syncPath(path)
	})
	if err != nil {
		return err
	}
	if err := checkEmpty(target); err != nil { // another command may have started on it
		return err
	}
	entries, err := os.ReadDir(work)
	if err != nil {
		return err
	}
	move := func(name string) error { return os.Rename(filepath.Join(work, name), filepath.Join(target, name)) }
	for _, entry := range entries {
		if entry.Name() == shared.TablesFolder {
			continue
		}
		if err := move(entry.Name()); err != nil {
			return err
		}
	}
	if err := move(shared.TablesFolder); err != nil {
		return err
	}
	return syncPath(target)
}
