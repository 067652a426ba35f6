package counts

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/tabular"
	"kontrollwerk/schemas/model"
)

// Kind is `ingest import counts`.
func Kind() importer.Kind {
	operator, percent := "", 100*DefaultTolerance
	return importer.Kind{
		Name:    "counts",
		Summary: "Import passenger counts by trip and stop, which give boardings and person-kilometres",
		Details: `Reads TIDES (stop_visits, trips_performed), GTFS-ride (board_alight, with its feed),
VDV 457-3, and a table with the columns date, trip and boardings. Optional in it:
operator, line, vehicle, sequence, stop, alightings, time, distance (metres from the
stop before) or distance_km, check_mode, length_ratio, transfer_factor. What the counts
lack comes from "ingest import timetable". A trip replaces its stored report.
--replace withdraws the other trips of the files' months and operators.`,
		Flags: func(flags *pflag.FlagSet) {
			flags.StringVar(&operator, "operator", "", "the org id or name of the `PARTNER` that ran the trips, where the files do not say")
			flags.Float64Var(&percent, "max-imbalance", percent, "the `PERCENT` of a trip's passengers that balancing may change")
		},
		Read: func(ctx context.Context, run *importer.Run) (err error) {
			if !(percent >= 0 && percent <= 100) {
				return fmt.Errorf("--max-imbalance %v: want 0 to 100", percent)
			}
			r := &reading{run: run, gatherer: newGatherer()}
			if r.operator, err = timetable.NamedOperator(ctx, run, operator); err != nil {
				return err
			}
			if r.partners, err = register.Load(ctx, run.DB); err != nil {
				return err
			}
			if r.trips, err = Open(ctx, run, percent/100); err != nil {
				return err
			}
			return r.read(ctx)
		},
	}
}

// reading is one import of counts.
type reading struct {
	*gatherer
	run      *importer.Run
	partners *register.Register
	operator model.OrgID
	trips    *Writer

	member   string // the file in a ZIP that is being read
	lastDate string
	lastDay  land.Day
	lastTrip Identity
}

func (r *reading) read(ctx context.Context) error {
	feeds, found := timetable.NewFeeds(r.run, r.operator), false
	err := r.run.Files(ctx, func(file string) error {
		inFeed, err := feeds.Take(ctx, file)
		if err != nil {
			return err
		}
		if err = r.readFile(ctx, file); inFeed && isOtherKind(err) {
			return nil
		}
		found = found || err == nil
		return err
	})
	if err != nil {
		return err
	}
	if !found {
		return errors.New("the files hold a timetable but no counts: use `ingest import timetable`")
	}
	if err := r.flush(ctx, r.trips); err != nil {
		return err
	}
	r.trips.Close()
	return nil
}

func isOtherKind(err error) bool {
	return errors.Is(err, importer.ErrOtherKind) || errors.Is(err, tabular.ErrNoTable)
}

func (r *reading) readFile(ctx context.Context, file string) error {
	if archive, err := zip.OpenReader(file); err == nil {
		defer archive.Close()
		if !slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == "[Content_Types].xml" || f.Name == "mimetype" }) {
			return r.readArchive(ctx, file, archive.File)
		}
	}
	in, err := os.Open(file)
	if err != nil {
		return err
	}
	defer in.Close()
	return r.readContent(ctx, in, func(io.Reader) (*tabular.Reader, error) { return tabular.Open(file, r.run.Options.Tables, layouts...) })
}

// readArchive reads all the counts in a ZIP file, as a delivery has several tables or journeys.
func (r *reading) readArchive(ctx context.Context, file string, members []*zip.File) error {
	defer func() { r.member = "" }()
	options := r.run.Options.Tables
	options.Sheet = ""
	outcome := fmt.Errorf("%w: the ZIP file holds no counts", importer.ErrOtherKind)
	for _, member := range members {
		if only := r.run.Options.Tables.Sheet; member.FileInfo().IsDir() || strings.HasPrefix(path.Base(member.Name), ".") || only != "" && only != member.Name {
			continue
		}
		in, err := member.Open()
		if err != nil {
			return err
		}
		r.member = filepath.Join(file, member.Name)
		err = r.readContent(ctx, in, func(plain io.Reader) (*tabular.Reader, error) { return tabular.NewReader(plain, options, layouts...) })
		switch err = errors.Join(err, in.Close()); {
		case err == nil:
			outcome = nil
		case !isOtherKind(err):
			return fmt.Errorf("%s: %w", member.Name, err)
		case !strings.EqualFold(path.Ext(member.Name), ".txt"): // those are a feed's other files
			r.run.Warn(importer.Place{File: r.member}, "passed over: %v", err)
		}
	}
	return outcome
}

func (r *reading) readContent(ctx context.Context, in io.Reader, open func(io.Reader) (*tabular.Reader, error)) error {
	plain, err := tabular.Unwrap(in)
	if err != nil {
		return err
	}
	if start, _ := plain.Peek(64); bytes.HasPrefix(bytes.TrimSpace(start), []byte("<")) {
		return r.readXML(ctx, plain)
	}
	table, err := open(plain)
	if err != nil {
		return err
	}
	defer table.Close()
	r.lastDate, r.lastTrip = "", Identity{}
	return r.run.RowsOf(ctx, table, func(row *tabular.Row) error { return r.addRow(table.Layout(), row) })
}
