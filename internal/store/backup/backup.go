// Package backup copies an embedded store to one archive and back. The archive is
// a gzipped tar of a manifest, ClickHouse's own backup of the database under
// tables/, and the data directory's other files under files/.
package backup

import (
	"archive/tar"
	"cmp"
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
	"kontrollwerk/internal/store/integrity"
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

// Write writes a backup to a new file, and checks it. Other processes may go on: their writes
// wait while the tables are copied. It does not migrate the store.
func Write(ctx context.Context, settings store.Settings, file string, log zerolog.Logger) error {
	if !settings.Embedded() {
		return errServer
	}
	if store.IsAbsent(settings) {
		return fmt.Errorf("%s holds no store", settings.Data)
	}
	if _, err := os.Lstat(file); err == nil {
		return fmt.Errorf("%s exists already", file)
	}
	db, err := store.Connect(settings, log)
	if err != nil {
		return err
	}
	defer db.Close()
	ctx, release, err := db.Lock(ctx, "backup")
	if err != nil {
		return err
	}
	defer release()
	staged := filepath.Join(db.DataDir(), shared.StagingFolder, tablesFolder)
	clearPartials(filepath.Dir(file), log)
	if err := os.RemoveAll(staged); err != nil {
		return err
	}
	if err := checkRoom(ctx, db, filepath.Dir(file)); err != nil {
		return err
	}
	if parts, err := integrity.BrokenParts(ctx, db); err != nil {
		return err
	} else if len(parts) > 0 {
		log.Warn().Int("parts", len(parts)).Msg("the store has broken parts, whose rows this backup lacks: keep an earlier one, and run `ingest check`")
	}
	defer os.RemoveAll(staged)
	return save(ctx, db, staged, file)
}

func save(ctx context.Context, db *store.Store, staged, file string) error {
	out, discard, err := createPartial(file)
	if err != nil {
		return err
	}
	defer discard()
	if err := db.Exec(ctx, "BACKUP DATABASE "+sqltext.Name(db.Database())+" TO "+stagedTables); err != nil {
		return fmt.Errorf("copy the tables: %w", err)
	}
	if err := cmp.Or(pack(ctx, db, staged, out), out.Sync(), out.Close()); err != nil {
		return err
	}
	if err := verify(ctx, out.Name()); err != nil {
		return fmt.Errorf("the backup could not be restored, and was not saved: %w", err)
	}
	if err := os.Rename(out.Name(), file); err != nil {
		return err
	}
	return syncPath(filepath.Dir(file))
}

func pack(ctx context.Context, db *store.Store, staged string, out *os.File) error {
	self, err := out.Stat()
	if err != nil {
		return err
	}
	compressed, _ := gzip.NewWriterLevel(out, gzip.BestSpeed)
	a := archiver{tar.NewWriter(compressed), self}
	if err := a.addManifest(Manifest{format, db.Database(), time.Now().UTC().Truncate(time.Second)}); err != nil {
		return err
	}
	// So that even the shortest partial file can be told from another program's.
	if err := cmp.Or(a.Flush(), compressed.Flush()); err != nil {
		return err
	}
	// Read after the tables, so that every secret that their rows need is there.
	if err := a.addTree(ctx, filesFolder, db.DataDir(), storeFolders); err != nil {
		return err
	}
	if err := a.addTree(ctx, tablesFolder, staged, nil); err != nil {
		return err
	}
	return cmp.Or(a.Close(), compressed.Close())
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
	return walkFiles(ctx, dir, skip, func(name string, info fs.FileInfo) error {
		if os.SameFile(info, a.self) {
			return nil
		}
		return a.addFile(path.Join(folder, name), filepath.Join(dir, name))
	})
}

// walkFiles visits the plain files outside the folders skip. It follows a link to a file, since
// a secret may be one.
func walkFiles(ctx context.Context, dir string, skip []string, visit func(name string, info fs.FileInfo) error) error {
	return fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case entry != nil && entry.IsDir() && (slices.Contains(skip, name) || name == "lost+found"):
			return fs.SkipDir
		case err != nil || ctx.Err() != nil:
			return errors.Join(err, ctx.Err())
		}
		info, err := os.Stat(filepath.Join(dir, name))
		if err != nil || !info.Mode().IsRegular() {
			return err
		}
		return visit(name, info)
	})
}

func (a archiver) addFile(name, source string) error {
	file, err := os.Open(source)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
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
