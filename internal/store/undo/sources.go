package undo

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/audit"
	"kontrollwerk/internal/store/importer"
)

//go:embed sources.sql
var sourcesSQL string

// Source is an event file or an import that has not been undone.
type Source struct {
	// Name is what Withdraw takes for it, and for nothing else: NAME@HASH or +VERSION.
	Name string `ch:"handle" json:"name"`
	// Kind is "events", or the kind of the import.
	Kind     string    `ch:"kind" json:"kind"`
	Files    []string  `ch:"files" json:"files"`
	LoadedAt time.Time `ch:"loaded_at" json:"loaded_at"`
	// Corrects means that it was loaded with --correct.
	Corrects bool   `ch:"corrects" json:"corrects"`
	Entries  uint64 `ch:"entries" json:"entries"`
}

// Sources lists them, newest first.
func Sources(ctx context.Context, db *store.Store) (sources []Source, err error) {
	if err := db.Select(ctx, &sources, sourcesSQL); err != nil {
		return nil, fmt.Errorf("list the files and imports: %w", err)
	}
	return sources, nil
}

// Options are those of Withdraw.
type Options struct {
	By     audit.Actor
	DryRun bool // count, and change nothing
}

// Withdraw leaves the store as it would be had a source never been loaded, and says so in the
// audit log. The name is an import's version, or a file's as Find takes it.
func Withdraw(ctx context.Context, db *store.Store, name string, options Options) (Report, error) {
	version, isImport, err := importVersion(ctx, db, name)
	switch {
	case err != nil:
		return Report{}, err
	case isImport:
		return withdrawImport(ctx, db, version, options)
	}
	return withdrawFile(ctx, db, name, options)
}

// importVersion takes a number for an import's version, unless a file has it as its name or hash.
func importVersion(ctx context.Context, db *store.Store, name string) (version uint32, ok bool, err error) {
	number, notANumber := strconv.ParseUint(strings.TrimPrefix(name, "+"), 10, 32)
	if notANumber != nil {
		return 0, false, nil //nolint:nilerr // then it is a file's name
	}
	file, err := Find(ctx, db, name)
	switch {
	case errors.Is(err, ErrNoFile):
		return uint32(number), true, nil
	case err == nil && file.Name == name:
		err = fmt.Errorf("%s may be an import's version or an event file: write +%[1]s for the import, or %s for the file", name, file.FullName())
	}
	return 0, false, err
}

func withdrawImport(ctx context.Context, db *store.Store, version uint32, options Options) (report Report, err error) {
	// The dry run refuses what cannot be undone, so that the audit log holds only what happens.
	if report.Import, err = importer.Undo(ctx, db, version, true); err != nil || options.DryRun {
		return report, err
	}
	if err := audit.Write(ctx, db, options.By.Did(audit.ImportUndone, fmt.Sprint("version ", version), strings.Join(report.Import.Notes, "; "))); err != nil {
		return report, err
	}
	report.Import, err = importer.Undo(ctx, db, version, false)
	return report, err
}
