package backup

import (
	"archive/tar"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"

	"github.com/rs/zerolog"

	"kontrollwerk/internal/store/filelock"
)

// A backup gets its name only once it is whole and checked. Until then it is NAME.NUMBER.partial,
// and locked by its writer.
var partialName = regexp.MustCompile(`.\.\d+\.partial$`)

func createPartial(file string) (out *os.File, discard func(), err error) {
	if out, err = os.CreateTemp(filepath.Dir(file), filepath.Base(file)+".*.partial"); err != nil {
		return nil, nil, err
	}
	lock, lockErr := filelock.Try(out.Name()) // the file system may have no locks
	return out, func() {
		out.Close()
		os.Remove(out.Name())
		if lockErr == nil {
			lock.Release()
		}
	}, nil
}

// clearPartials removes what killed backups have left in dir.
func clearPartials(dir string, log zerolog.Logger) {
	entries, _ := os.ReadDir(dir) // we may be allowed to write there, and not to list
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if !entry.Type().IsRegular() || !partialName.MatchString(entry.Name()) || !startsAsBackup(path) {
			continue
		}
		if lock, err := filelock.Try(path); err == nil {
			if os.Remove(path) == nil {
				log.Info().Str("file", path).Msg("removed what an interrupted backup had left")
			}
			lock.Release()
		}
	}
}

// startsAsBackup keeps other programs' files of such a name safe.
func startsAsBackup(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() == 0 {
		return true
	}
	_, err = readArchive(context.Background(), file, func(*tar.Header, io.Reader) error { return fs.SkipAll })
	return !errors.Is(err, errNoBackup)
}
