// Package importer runs imports: it finds the files, compares their entries with
// those stored, reports what is doubtful, and makes the changes visible whole or
// not at all. What a file means is up to its Kind.
package importer

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/store"
	"kontrollwerk/internal/tabular"
)

// Kind is one KIND of `ingest import KIND PATH...`.
type Kind struct {
	Name    string
	Aliases []string
	Summary string // one line of help
	Details string // the layouts, for --help
	// Flags declares the kind's own flags, if it has any.
	Flags func(*pflag.FlagSet)
	// Read puts the files' entries into tables. An error abandons the import.
	Read func(context.Context, *Run) error
}

// Options are what every kind of import takes.
type Options struct {
	Paths   []string
	Folder  string // is left out of the names that messages and the history give the files
	Tables  tabular.Options
	DryRun  bool
	Replace bool // withdraw stored entries that the files lack
	// Warn receives each doubtful row and passed-over file. It may be nil.
	Warn func(Warning)
}

// AddFlags declares the flags that set the options.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.DryRun, "dry-run", false, "show what would change, and store nothing")
	flags.BoolVar(&o.Replace, "replace", false, "also withdraw the stored entries of this kind that the files lack")
	o.Tables.AddFlags(flags)
}

// Place is where in the files an entry stands. Line is 0 where lines do not apply.
type Place struct {
	File string
	Line int
}

func (p Place) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s: line %d", p.File, p.Line)
}

// Warning is something doubtful that does not stop the import.
type Warning struct {
	Place   Place
	Message string
}

func (w Warning) String() string {
	if w.Place.File == "" {
		return w.Message
	}
	return w.Place.String() + ": " + w.Message
}

// Run is an import in progress.
type Run struct {
	// DB is for reading what is stored. Write through Open or NewAppender.
	DB      *store.Store
	Options Options

	id      uint64
	version uint32
	file    string
	report  Report
	// finishers run in reverse, so that a Writer ends before its Appender.
	finishers []func(context.Context) error
	// beforeCommit run only if the import becomes a version.
	beforeCommit []func(context.Context) error
}

// Import reads the files and, unless it is a dry run or nothing changed, stores a new version.
func Import(ctx context.Context, db *store.Store, kind Kind, options Options) (*Report, error) {
	ctx, run, release, err := begin(ctx, db, kind.Name, options)
	if err != nil {
		return nil, err
	}
	defer release()
	if err := kind.Read(ctx, run); err != nil {
		return nil, err
	}
	if run.report.Entries() == 0 {
		return nil, errors.New("the files hold no usable entry")
	}
	for i := len(run.finishers) - 1; i >= 0; i-- {
		if err := run.finishers[i](ctx); err != nil {
			return nil, err
		}
	}
	if options.DryRun || !run.report.Changed() {
		return &run.report, nil
	}
	for _, write := range run.beforeCommit {
		if err := write(ctx); err != nil {
			return nil, err
		}
	}
	if err := run.commit(ctx, ""); err != nil {
		return nil, err
	}
	if err := run.deleteAbandonedRows(ctx); err != nil {
		run.Warn(Place{}, "the invisible rows of an earlier, unfinished import remain: %v", err)
	}
	return &run.report, nil
}

// AddVersion records a version without new data, so that rows judged with it replace older ones.
func AddVersion(ctx context.Context, db *store.Store, kind, note string) (uint32, error) {
	ctx, run, release, err := begin(ctx, db, kind, Options{})
	if err != nil {
		return 0, err
	}
	defer release()
	return run.version, run.commit(ctx, note)
}

func begin(ctx context.Context, db *store.Store, kind string, options Options) (context.Context, *Run, func(), error) {
	held, release, err := db.Lock(ctx, "import")
	if err != nil {
		return nil, nil, nil, fmt.Errorf("wait for other imports: %w", err)
	}
	run := &Run{DB: db, Options: options, id: rand.Uint64(), report: Report{Kind: kind, DryRun: options.DryRun}}
	if err := run.chooseVersion(held); err != nil {
		release()
		return nil, nil, nil, err
	}
	return held, run, release, nil
}

// At is a line of the file that is being read.
func (r *Run) At(line int) Place { return Place{File: r.file, Line: line} }

// Note adds a remark to the report.
func (r *Run) Note(format string, args ...any) {
	r.report.Notes = append(r.report.Notes, fmt.Sprintf(format, args...))
}

// Warnings is how many there have been.
func (r *Run) Warnings() uint64 { return r.report.Warnings }

// Warn reports something doubtful.
func (r *Run) Warn(place Place, format string, args ...any) {
	r.report.Warnings++
	if r.Options.Warn != nil {
		r.Options.Warn(Warning{Place: place, Message: fmt.Sprintf(format, args...)})
	}
}
