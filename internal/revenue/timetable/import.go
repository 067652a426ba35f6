package timetable

import (
	"archive/zip"
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// Kind is `ingest import timetable`.
func Kind() importer.Kind {
	var operator string
	return importer.Kind{
		Name:    "timetable",
		Summary: "Import a GTFS or DINO timetable, which gives counts their distances and expands them to all trips",
		Details: `Give the feed's folder or ZIP file. Where the periods of two timetables overlap,
each line goes by the one that begins later. --replace withdraws the other stored
timetables of the feed's agencies.`,
		Flags: func(flags *pflag.FlagSet) {
			flags.StringVar(&operator, "operator", "", "the org id or name of the `PARTNER` that runs all of the feed's lines")
		},
		Read: func(ctx context.Context, run *importer.Run) error {
			org, err := NamedOperator(ctx, run, operator)
			if err != nil {
				return err
			}
			feeds := NewFeeds(run, org)
			return run.Files(ctx, func(file string) error {
				if taken, err := feeds.Take(ctx, file); taken || err != nil {
					return err
				}
				return fmt.Errorf("%w: %w", importer.ErrOtherKind, ErrNoFeed)
			})
		},
	}
}

// NamedOperator reads the value of --operator, or else of --set operator=. It is 0 without either.
func NamedOperator(ctx context.Context, run *importer.Run, flag string) (model.OrgID, error) {
	name := cmp.Or(flag, run.Options.Tables.Merged().Set["operator"])
	if name == "" {
		return 0, nil
	}
	partners, err := register.Load(ctx, run.DB)
	if err != nil {
		return 0, err
	}
	org, known := partners.Find(name)
	if !known {
		return 0, fmt.Errorf("operator %.40q is neither an org id nor the name of a partner", name)
	}
	return org, nil
}

type lineRow struct {
	Agency string `ch:"agency"`
	Name   string `ch:"name"`
	From   int32  `ch:"first_day"`
	Until  int32  `ch:"last_day"`
	Line   string `ch:"line"`
}

func (r lineRow) key() string {
	return fmt.Sprintf("agency %q, line %q, %s to %s", r.Agency, r.Name, DateOf(land.Day(r.From)), DateOf(land.Day(r.Until)))
}

// Feeds stores the timetables among an import's files.
type Feeds struct {
	// Lines are all that were read.
	Lines []*Line

	run      *importer.Run
	operator model.OrgID
	folders  map[string]bool // whether each holds a feed
	writer   *importer.Writer[lineRow]
}

// NewFeeds prepares for an import. The operator may be 0.
func NewFeeds(run *importer.Run, operator model.OrgID) *Feeds {
	return &Feeds{run: run, operator: operator, folders: map[string]bool{}}
}

// Take reports whether the file is a zipped feed or belongs to one, and stores each feed once.
func (f *Feeds) Take(ctx context.Context, file string) (bool, error) {
	if archive, err := zip.OpenReader(file); err == nil {
		defer archive.Close()
		return f.takeArchive(ctx, file, &archive.Reader)
	}
	if extension := strings.ToLower(filepath.Ext(file)); extension != ".txt" && extension != ".din" {
		return false, nil
	}
	folder := filepath.Dir(file)
	if _, seen := f.folders[folder]; !seen {
		var err error
		if f.folders[folder], err = f.store(ctx, folder, os.DirFS(folder)); err != nil {
			return false, err
		}
	}
	return f.folders[folder], nil
}

func (f *Feeds) takeArchive(ctx context.Context, file string, archive *zip.Reader) (taken bool, err error) {
	room := uint64(tabular.MaxInflatedBytes)
	for _, member := range archive.File {
		if member.UncompressedSize64 > room {
			return false, fmt.Errorf("it inflates to more than %d GiB", tabular.MaxInflatedBytes>>30)
		}
		room -= member.UncompressedSize64
	}
	for _, member := range archive.File {
		if name := strings.ToLower(path.Base(member.Name)); name != "stop_times.txt" && name != "trip.din" {
			continue
		}
		folder, err := fs.Sub(archive, path.Dir(member.Name))
		if err == nil {
			taken, err = f.store(ctx, filepath.Join(file, path.Dir(member.Name)), folder)
		}
		if err != nil {
			return false, err
		}
	}
	return taken, nil
}

func (f *Feeds) store(ctx context.Context, name string, folder fs.FS) (bool, error) {
	lines, err := Read(ctx, folder, func(file string, line int, message string) {
		f.run.Warn(importer.Place{File: filepath.Join(name, file), Line: line}, "%s", message)
	})
	if errors.Is(err, ErrNoFeed) {
		return false, nil
	}
	if err == nil && f.writer == nil {
		f.writer, err = importer.Open(ctx, f.run, importer.Table[lineRow]{
			Name: "timetable_rows", Noun: "timetables of lines", Key: lineRow.key,
			Part: func(key string) string { return key[:strings.Index(key, ", line ")] },
		})
	}
	if err != nil {
		return false, err
	}
	trips := 0
	for _, line := range lines {
		line.Operator, trips = f.operator, trips+len(line.Trips)
		encoded, err := json.Marshal(line)
		if err != nil {
			return false, err
		}
		row := lineRow{line.AgencyLabel(), line.Name, int32(line.From), int32(line.Until), string(encoded)}
		if err := f.writer.Put(ctx, importer.Place{File: name}, row); err != nil {
			return false, err
		}
	}
	f.Lines = append(f.Lines, lines...)
	f.run.Note("%s: %d lines, %d trips", name, len(lines), trips)
	return true, nil
}

//go:embed lines.sql
var linesSQL string

// Load reads the stored lines whose periods reach into these days. Of a line's periods, the
// first in the list that has a day holds on it.
func Load(ctx context.Context, db *store.Store, from, until land.Day) (lines []*Line, err error) {
	var encoded string
	err = db.Scan(store.Bind(ctx, store.Params{"from": store.Int(from), "until": store.Int(until)}), linesSQL, []any{&encoded}, func() error {
		lines = append(lines, &Line{})
		return json.Unmarshal([]byte(encoded), lines[len(lines)-1])
	})
	if err != nil {
		return nil, fmt.Errorf("read the timetables: %w", err)
	}
	slices.SortStableFunc(lines, ByPrecedence)
	return lines, nil
}

// ByPrecedence puts a period before those that it overrules.
func ByPrecedence(a, b *Line) int { return cmp.Or(b.Priority-a.Priority, int(b.From-a.From)) }
