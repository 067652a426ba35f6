package undo

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/store"
)

// ErrNoFile means that no loaded event file has the name.
var ErrNoFile = errors.New("no event file of that name is loaded")

// File is a row of the view event_files.
type File struct {
	Name     string    `ch:"name" json:"name"`
	Path     string    `ch:"path" json:"path"`
	SHA256   string    `ch:"sha256" json:"sha256"`
	LoadedAt time.Time `ch:"loaded_at" json:"loaded_at"`
	Stream   uint64    `ch:"stream" json:"-"`
}

const shortHash = 12

// FullName tells the file from others of its name.
func (f File) FullName() string { return f.Name + "@" + f.SHA256[:min(shortHash, len(f.SHA256))] }

// isCalled accepts a name, a hash's first 8 digits or more, or both as NAME@HASH.
func (f File) isCalled(name string) bool {
	isHash := func(text string) bool { return len(text) >= 8 && strings.HasPrefix(f.SHA256, strings.ToLower(text)) }
	hash, named := strings.CutPrefix(filepath.Base(name), f.Name+"@")
	return filepath.Base(name) == f.Name || isHash(name) || named && isHash(hash)
}

// Find is the one loaded file that a user means.
func Find(ctx context.Context, db *store.Store, name string) (File, error) {
	var files []File
	if err := db.Select(ctx, &files, "SELECT name, path, sha256, loaded_at, stream FROM event_files ORDER BY loaded_at, stream"); err != nil {
		return File{}, fmt.Errorf("list the event files: %w", err)
	}
	files = slices.DeleteFunc(files, func(f File) bool { return !f.isCalled(name) })
	switch len(files) {
	case 0:
		return File{}, fmt.Errorf(`%q: %w; "ingest undo --list" shows the files and imports`, name, ErrNoFile)
	case 1:
		return files[0], nil
	}
	var list strings.Builder
	for _, f := range files {
		fmt.Fprintf(&list, "\n  %s  loaded %s from %s, SHA-256 %s", f.FullName(), f.LoadedAt.Format(time.DateTime), f.Path, f.SHA256)
	}
	return File{}, fmt.Errorf("%d files are called %q; name one of them with its hash:%s", len(files), name, list.String())
}
