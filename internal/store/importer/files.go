package importer

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"kontrollwerk/internal/tabular"
)

// ErrOtherKind means that a file is not of the kind being imported, as does tabular.ErrNoTable.
var ErrOtherKind = errors.New("not a file of this kind")

// Unusable is why a file is passed over with a warning, even if the user named it.
type Unusable string

func (u Unusable) Error() string { return string(u) }

// companion matches the files that come with a delivery, and so with a shell's *.
var companion = regexp.MustCompile(`(?i)^(readme|licen[sc]e|liesmich|copying)|\.(md|din|xsd)$|version(\.\w+)?$`)

type input struct {
	path  string
	named bool // by the user, and not just found in a folder
}

// Files calls read for each file, folders in the order of their names. A file of
// another kind is passed over if it lies in a folder, and an error if the user named it.
func (r *Run) Files(ctx context.Context, read func(path string) error) error {
	inputs, err := findFiles(r.Options.Paths)
	if err != nil {
		return err
	}
	passedOver := errors.New("there are no files")
	for _, in := range inputs {
		if err := ctx.Err(); err != nil {
			return err
		}
		r.file = r.nameOf(in.path)
		err := read(in.path)
		isOtherKind := errors.Is(err, ErrOtherKind) || errors.Is(err, tabular.ErrNoTable)
		isCompanion := companion.MatchString(filepath.Base(in.path))
		switch {
		case err == nil:
			if err := r.recordFile(in.path); err != nil {
				return err
			}
		case errors.As(err, new(Unusable)), isOtherKind && (!in.named || isCompanion):
			r.report.PassedOver = append(r.report.PassedOver, r.file)
			if len(r.report.PassedOver) == 1 || !isCompanion {
				passedOver = fmt.Errorf("%s: %w", r.file, err)
			}
			if !isCompanion {
				r.Warn(r.At(0), "passed over: %v", err)
			}
		default:
			return fmt.Errorf("%s: %w", r.file, err)
		}
	}
	if len(r.report.Files) == 0 {
		return fmt.Errorf("no usable file: %w", passedOver)
	}
	return nil
}

func (r *Run) nameOf(path string) string {
	if r.Options.Folder == "" {
		return path
	}
	return strings.TrimPrefix(path, r.Options.Folder+string(filepath.Separator))
}

func findFiles(paths []string) ([]input, error) {
	var inputs []input
	seen := map[string]bool{}
	var visit func(path string, named bool) error
	visit = func(path string, named bool) error {
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		// Links are followed, as mounted ConfigMaps consist of them.
		if target, err := filepath.EvalSymlinks(path); err == nil {
			if seen[target] {
				return nil
			}
			seen[target] = true
		}
		if info.Mode().IsRegular() {
			inputs = append(inputs, input{path: path, named: named})
			return nil
		}
		if !info.IsDir() {
			if named {
				return fmt.Errorf("%s is neither a file nor a folder: save piped data to a file first", path)
			}
			return nil
		}
		entries, err := os.ReadDir(path)
		for _, entry := range slices.DeleteFunc(entries, isHidden) {
			err = errors.Join(err, visit(filepath.Join(path, entry.Name()), false))
		}
		return err
	}
	for _, path := range paths {
		if err := visit(path, true); err != nil {
			return nil, err
		}
	}
	return inputs, nil
}

// isHidden also matches Office's lock files and macOS's resource forks.
func isHidden(entry os.DirEntry) bool {
	return strings.HasPrefix(entry.Name(), ".") || strings.HasPrefix(entry.Name(), "~$") || entry.Name() == "__MACOSX"
}

func (r *Run) recordFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return err
	}
	r.report.Files = append(r.report.Files, File{Path: r.nameOf(path), SHA256: hex.EncodeToString(hash.Sum(nil))})
	return nil
}

// Tables is Files and Rows together, for a kind whose files are all tables.
func (r *Run) Tables(ctx context.Context, layouts []*tabular.Layout, each func(*tabular.Reader, *tabular.Row) error) error {
	return r.Files(ctx, func(path string) error { return r.Rows(ctx, path, layouts, each) })
}

// Rows calls each for the rows of a table. If each returns the row's Err, the row is
// left out with a warning; an ambiguous value or any other error ends the import.
func (r *Run) Rows(ctx context.Context, path string, layouts []*tabular.Layout, each func(*tabular.Reader, *tabular.Row) error) error {
	table, err := tabular.Open(path, r.Options.Tables, layouts...)
	if err != nil {
		return err
	}
	defer table.Close()
	return r.RowsOf(ctx, table, func(row *tabular.Row) error { return each(table, row) })
}

// RowsOf is Rows for a table that is already open.
func (r *Run) RowsOf(ctx context.Context, table *tabular.Reader, each func(*tabular.Row) error) error {
	summed := &repeats{pass: r.Options.Warn}
	if summed.pass != nil {
		r.Options.Warn = summed.warn
	}
	err := r.eachRow(ctx, table, each, summed)
	summed.endTable()
	if r.Options.Warn = summed.pass; err != nil {
		return err
	}
	r.NoteIgnored(table)
	for _, skipped := range table.Skipped() {
		r.Warn(r.At(skipped.Line), "this row %s; row left out", skipped.Reason)
	}
	return table.Err()
}

// NoteIgnored names the columns that were not read, since a misspelt one would go unnoticed.
func (r *Run) NoteIgnored(table *tabular.Reader) {
	if ignored := table.Ignored(); len(ignored) > 0 {
		r.Note("%s: columns not read: %.200s", r.file, strings.Join(ignored, ", "))
	}
}

func (r *Run) eachRow(ctx context.Context, table *tabular.Reader, each func(*tabular.Row) error, summed *repeats) error {
	for table.Next() {
		err := table.Row().Err()
		if err == nil {
			err = each(table.Row())
		}
		if fault, ok := err.(*tabular.Error); ok && !fault.Ambiguous { //nolint:errorlint // wrapping a fault is how a kind makes it fatal
			r.Warn(r.At(fault.Line), "%s; row left out", fault.Detail())
		} else if err != nil {
			return err
		}
		summed.endRow()
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}
