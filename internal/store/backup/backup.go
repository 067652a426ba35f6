// Package backup copies an embedded store to one archive and back. The archive is
// a gzipped tar of a manifest, ClickHouse's own backup of the database under
// tables/, and the data directory's other files under files/.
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
	"path"
	"path/filepath"
	"slices"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/rs/zerolog"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/engine"
	"kontrollwerk/internal/store/shared"
	"kontrollwerk/internal/store/sqltext"
)

const (
	format       = 1
	manifestName = "kontrollwerk-backup.json"
	tablesFolder = "tables"
	filesFolder  = "files"
	// stagedTables is where ClickHouse reads and writes the tables' backup.
	stagedTables = "Disk('" + engine.BackupDisk + "', '" + tablesFolder + "')"
)

var (
	errServer    = errors.New("backup and restore are for the embedded store; with a server, use ClickHouse's BACKUP and keep the secret")
	storeFolders = []string{shared.TablesFolder, shared.RunFolder, shared.StagingFolder}
)

// Manifest describes a backup.
type Manifest struct {
	Format   int       `json:"format"`
	Database string    `json:"database"`
	Created  time.Time `json:"created"`
}

// Write writes a backup to a new file. Other processes may go on: their writes
// wait while the tables are copied. It does not migrate the store.
func Write(ctx context.Context, settings store.Settings, file string, log zerolog.Logger) error {
	if !settings.Embedded() {
		return errServer
	}
	if _, err := os.Stat(filepath.Join(settings.Data, shared.TablesFolder)); err != nil {
		return fmt.Errorf("%s holds no store: %w", settings.Data, err)
	}
	if _, err := os.Lstat(file); err == nil {
		return fmt.Errorf("%s exists already", file)
	}
	db, err := store.Connect(settings, log)
	if err != nil {
		return err
	}
	defer db.Close()
	// Under its own name only once it is whole.
	out, err := os.CreateTemp(filepath.Dir(file), filepath.Base(file)+".*.partial")
	if err != nil {
		return err
	}
	defer os.Remove(out.Name())
	if err := errors.Join(write(ctx, db, out), out.Sync(), out.Close()); err != nil {
		return err
	}
	if err := os.Rename(out.Name(), file); err != nil {
		return err
	}
	return syncPath(filepath.Dir(file))
}

func write(ctx context.Context, db *store.Store, out *os.File) error {
	ctx, release, err := db.Lock(ctx, "backup")
	if err != nil {
		return err
	}
	defer release()
	staged := filepath.Join(db.DataDir(), shared.StagingFolder, tablesFolder)
	if err := os.RemoveAll(staged); err != nil {
		return err
	}
	defer os.RemoveAll(staged)
	if err := db.Exec(ctx, "BACKUP DATABASE "+sqltext.Name(db.Database())+" TO "+stagedTables); err != nil {
		return fmt.Errorf("copy the tables: %w", err)
	}

	self, err := out.Stat()
	if err != nil {
		return err
	}
	compressed, _ := gzip.NewWriterLevel(out, gzip.BestSpeed)
	a := archiver{tar.NewWriter(compressed), self}
	if err := a.addManifest(Manifest{format, db.Database(), time.Now().UTC().Truncate(time.Second)}); err != nil {
		return err
	}
	// Read after the tables, so that every secret that their rows need is there.
	if err := a.addTree(ctx, filesFolder, db.DataDir(), storeFolders); err != nil {
		return err
	}
	if err := a.addTree(ctx, tablesFolder, staged, nil); err != nil {
		return err
	}
	return errors.Join(a.Close(), compressed.Close())
}

type archiver struct {
	*tar.Writer
	self fs.FileInfo // the archive, which may lie in the data directory
}

func (a archiver) addManifest(manifest Manifest) error {
	text, err := json.Marshal(manifest)
	if err != nil {
		return err
	}
	if err := a.WriteHeader(&tar.Header{Name: manifestName, Mode: 0o600, Size: int64(len(text)), ModTime: manifest.Created}); err != nil {
		return err
	}
	_, err = a.Write(text)
	return err
}

func (a archiver) addTree(ctx context.Context, folder, dir string, skip []string) error {
	return fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil || ctx.Err() != nil:
			return errors.Join(err, ctx.Err())
		case !entry.IsDir():
			return a.addFile(path.Join(folder, name), filepath.Join(dir, name))
		case slices.Contains(skip, name) || name == "lost+found":
			return fs.SkipDir
		}
		return nil
	})
}

// addFile follows a link, since a secret may be one.
func (a archiver) addFile(name, source string) error {
	info, err := os.Stat(source)
	if err != nil || !info.Mode().IsRegular() || os.SameFile(info, a.self) {
		return err
	}
	file, err := os.Open(source)
	if err != nil {
		return err
	}
	defer file.Close()
	if info, err = file.Stat(); err != nil { // it may have been replaced meanwhile
		return err
	}
	if err := a.WriteHeader(&tar.Header{Name: name, Mode: 0o600, Size: info.Size(), ModTime: info.ModTime()}); err != nil {
		return err
	}
	_, err = io.CopyN(a, file, info.Size())
	return err
}

func syncPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
