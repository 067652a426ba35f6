package timetable

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"
	"strings"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/tabular"
)

// ErrNoFeed means that a folder holds neither a GTFS nor a DINO timetable.
var ErrNoFeed = errors.New("no timetable: want GTFS (trips.txt, stop_times.txt) or DINO (trip.din, route.din)")

// Warn receives what is doubtful in a feed's file. Line is 0 where none applies.
type Warn func(file string, line int, message string)

// Read reads the timetable whose files lie at the top of the folder.
func Read(ctx context.Context, folder fs.FS, warn Warn) ([]*Line, error) {
	f := &feed{folder: folder, warn: warn, names: map[string]string{}, builders: map[lineKey]*builder{}}
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		f.names[strings.ToLower(entry.Name())] = entry.Name()
	}
	switch {
	case f.has("stop_times.txt"):
		f.readGTFS(ctx)
	case f.has("trip.din"):
		f.readDINO(ctx)
	default:
		return nil, ErrNoFeed
	}
	return f.lines, f.err
}

// feed reads a timetable's files, and keeps the first error.
type feed struct {
	folder   fs.FS
	names    map[string]string // by their lower case
	warn     Warn
	err      error
	lines    []*Line
	builders map[lineKey]*builder
}

func (f *feed) has(name string) bool { return f.names[name] != "" }

// rows goes through a file. A column that ends in ? is optional, and so is such a file.
// A row that cannot be read is an error: without it, trips or distances would be wrong.
func (f *feed) rows(ctx context.Context, name, columns string, each func(*tabular.Row)) {
	name, optional := strings.CutSuffix(name, "?")
	if f.err != nil || optional && !f.has(name) {
		return
	}
	if !f.has(name) {
		f.err = fmt.Errorf("the timetable lacks %s", name)
		return
	}
	layout := &tabular.Layout{Name: name}
	for column := range strings.FieldsSeq(columns) {
		column, isOptional := strings.CutSuffix(column, "?")
		layout.Columns = append(layout.Columns, tabular.Column{Name: column, Required: !isOptional})
	}
	if info, err := fs.Stat(f.folder, f.names[name]); optional && err == nil && info.Size() == 0 {
		return
	}
	if err := f.scan(ctx, name, layout, each); err != nil {
		f.err = fmt.Errorf("%s: %s", name, err.Error()) // unwrapped, or the feed would pass for a file of another kind
	}
}

func (f *feed) scan(ctx context.Context, name string, layout *tabular.Layout, each func(*tabular.Row)) error {
	file, err := f.folder.Open(f.names[name])
	if err != nil {
		return err
	}
	defer file.Close()
	table, err := tabular.NewReader(file, tabular.Options{}, layout)
	if err != nil {
		return err
	}
	defer table.Close()
	for table.Next() {
		if table.Row().Err() == nil {
			each(table.Row())
		}
		if err := errors.Join(table.Row().Err(), ctx.Err()); err != nil {
			return err
		}
	}
	for _, skipped := range table.Skipped() {
		f.warn(name, skipped.Line, "this row "+skipped.Reason+"; row left out")
	}
	return table.Err()
}

func readDay(row *tabular.Row, column string) land.Day { return land.DayOf(row.Date(column).Date()) }

func readInt(row *tabular.Row, column string) int32 { return int32(row.Int(column, -1, math.MaxInt32)) }

type lineKey struct {
	agency, name string
	from, until  land.Day
}

// builder gives a line each stop, pattern and calendar once.
type builder struct {
	*Line
	stops, patterns map[string]int
	calendars       map[*Calendar]int
}

func (f *feed) line(line Line, route string) *builder {
	key := lineKey{line.Agency, line.Name, line.From, line.Until}
	b := f.builders[key]
	if b == nil {
		b = &builder{&line, map[string]int{}, map[string]int{}, map[*Calendar]int{}}
		f.builders[key], f.lines = b, append(f.lines, b.Line)
	}
	if !slices.Contains(b.Routes, route) {
		b.Routes = append(b.Routes, route)
	}
	return b
}

func (b *builder) stop(stop Stop) int32 { return int32(number(b.stops, stop.ID, &b.Stops, stop)) }

func (b *builder) addTrip(id string, calls []Call, calendar *Calendar, departures []int) {
	b.Trips = append(b.Trips, Trip{
		ID: id, Departures: departures,
		Pattern:  number(b.patterns, fmt.Sprint(calls), &b.Patterns, calls),
		Calendar: number(b.calendars, calendar, &b.Calendars, *calendar),
	})
}

// number is the item's place in the list, to which it is added if its key is new.
func number[K comparable, T any](known map[K]int, key K, list *[]T, item T) int {
	if _, has := known[key]; !has {
		known[key], *list = len(*list), append(*list, item)
	}
	return known[key]
}
