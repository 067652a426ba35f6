package engine

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

// A failed write leaves a table's definition cut off, in place of the old one, and the engine
// never starts again. So a statement that writes definitions first makes a journal: a folder with
// hard links to those that it names. A journal that outlives its statement is undone at the next start.

const (
	journalPrefix = "kontrollwerk-journal-"
	// spareBytes is the least room at which a definition is written at all.
	spareBytes = 16 << 20
)

type journal struct {
	tables, dir string
	request     *request
}

func (e *Engine) openJournal(q *request) (*journal, error) {
	free, err := FreeBytes(e.tables)
	if err != nil {
		return nil, err
	}
	if free < spareBytes {
		return nil, noSpace("The disk of %s has less than %d MiB free", e.tables, spareBytes>>20)
	}
	j := &journal{tables: e.tables, request: q}
	if j.dir, err = os.MkdirTemp(e.tables, journalPrefix); err != nil {
		return nil, refusal(err)
	}
	for _, path := range j.namedDefinitions() {
		// Another statement may have dropped it.
		if err := os.Link(filepath.Join(e.tables, path), filepath.Join(j.dir, url.PathEscape(path))); err != nil && !os.IsNotExist(err) {
			j.close()
			return nil, refusal(err)
		}
	}
	return j, nil
}

func refusal(err error) error {
	if errors.Is(err, syscall.ENOSPC) {
		return noSpace("%v", err)
	}
	return fmt.Errorf("keep the definitions that a statement may change: %w", err)
}

// namedDefinitions are the files of the tables whose names occur in the statement, below j.tables.
func (j *journal) namedDefinitions() (paths []string) {
	folder := filepath.Join("metadata", escapeName(j.request.database))
	files, _ := os.ReadDir(filepath.Join(j.tables, folder)) // a system database has none
	for _, file := range files {
		if name, found := strings.CutSuffix(file.Name(), ".sql"); found {
			if name, _ = url.PathUnescape(name); strings.Contains(j.request.SQL, name) {
				paths = append(paths, filepath.Join(folder, file.Name()))
			}
		}
	}
	return paths
}

// escapeName is ClickHouse's name for the file of a database or table.
func escapeName(name string) string {
	var escaped strings.Builder
	for _, c := range []byte(name) {
		if c == '_' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z' {
			escaped.WriteByte(c)
		} else {
			fmt.Fprintf(&escaped, "%%%02X", c)
		}
	}
	return escaped.String()
}

// isSound spares most statements the question to the engine, which would slow a migration by a third.
func (j *journal) isSound() bool {
	paths := j.namedDefinitions()
	return len(paths) > 0 && !slices.ContainsFunc(paths, func(path string) bool { return isCut(filepath.Join(j.tables, path)) })
}

func (j *journal) close() { _ = os.RemoveAll(j.dir) } // one that stays undoes nothing that is whole

// isCut relies on the line break that ends each definition and each mutation's file.
func isCut(path string) bool {
	content, err := os.ReadFile(path)
	return err == nil && !bytes.HasSuffix(content, []byte("\n"))
}

// undoJournals puts back the definitions that were cut off, and removes those that were new.
func undoJournals(tables string) error {
	in := os.DirFS(tables)
	journals, _ := fs.Glob(in, journalPrefix+"*")
	if len(journals) == 0 {
		return nil
	}
	since := time.Now()
	for _, dir := range journals {
		dir = filepath.Join(tables, dir)
		info, err := os.Stat(dir)
		if err != nil {
			return err
		}
		if info.ModTime().Before(since) {
			since = info.ModTime()
		}
		if err := putBack(tables, dir); err != nil {
			return err
		}
	}
	for _, pattern := range []string{"metadata/*.sql", "store/*/*/*.sql", "store/*/*/mutation_*.txt"} {
		paths, _ := fs.Glob(in, pattern)
		for _, path := range paths {
			path = filepath.Join(tables, path)
			if info, err := os.Stat(path); err == nil && info.ModTime().After(since.Add(-fileTimeSlack)) && isCut(path) {
				if err := os.Remove(path); err != nil {
					return err
				}
			}
		}
	}
	for _, dir := range journals {
		if err := os.RemoveAll(filepath.Join(tables, dir)); err != nil {
			return err
		}
	}
	return nil
}

func putBack(tables, journal string) error {
	kept, err := os.ReadDir(journal)
	for _, file := range kept {
		path, _ := url.PathUnescape(file.Name())
		if old, current := filepath.Join(journal, file.Name()), filepath.Join(tables, path); isCut(current) && !isCut(old) {
			err = errors.Join(err, os.Rename(old, current))
		}
	}
	return err
}
