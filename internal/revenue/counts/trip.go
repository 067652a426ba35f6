// Package counts imports passenger counts by trip and stop, balances them, and expands them
// to a month's boardings and person-kilometres. docs/reference/usage.md gives the rules.
package counts

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
)

// Unknown stands for a count, a distance or a time that a report lacks.
const Unknown = timetable.Unknown

// Report is what kind of report of a trip this is.
type Report string

// The reports.
const (
	Raw       Report = ""
	Cleared   Report = "cleared"   // by the operator; it replaces the raw one
	Performed Report = "performed" // tells the line and the status, and has no counts
)

// Status says how a trip relates to the timetable.
type Status string

// The statuses.
const (
	Scheduled Status = ""
	Added     Status = "added"
	Cancelled Status = "cancelled"
	Empty     Status = "not in service"
)

// Identity is what makes two reports the same. The counts of a trip's vehicles add up.
type Identity struct {
	Day      land.Day    // the service day; 0 if unknown
	Operator model.OrgID // 0 leaves it to the timetable, as does an empty line
	Line     string
	ID       string
	Vehicle  string
	Report   Report
}

func (i Identity) String() string {
	key := fmt.Sprintf("%s, trip %q, operator %d, line %q", timetable.DateOf(i.Day), i.ID, i.Operator, i.Line)
	if i.Vehicle != "" {
		key += fmt.Sprintf(", vehicle %q", i.Vehicle)
	}
	if i.Report != Raw {
		key += ", " + string(i.Report)
	}
	return key
}

// Trip is one report of one run of a vehicle.
type Trip struct {
	Identity
	Status      Status
	ScheduledID string // in the timetable, if it differs from ID
	Departure   int    // seconds since the service day's midnight, or Unknown
	ByCalendar  bool   // Day is that of the departure, since the report names no service day
	usage.Method
	Visits []Visit // in the order of the trip
	// Fault says why the counts cannot be used. The trip still tells that it ran.
	Fault string
}

// Visit is what was counted at one stop. Each number may be Unknown.
type Visit struct {
	Sequence int
	Stop     string
	Metres   float64 // from the visit before
	On, Off  float64
}

type tripRow struct {
	Day            int32     `ch:"day"`
	ByCalendar     bool      `ch:"by_calendar"`
	Operator       uint32    `ch:"operator"`
	Line           string    `ch:"line"`
	Trip           string    `ch:"trip"`
	Vehicle        string    `ch:"vehicle"`
	Report         string    `ch:"report"`
	Status         string    `ch:"status"`
	ScheduledTrip  string    `ch:"scheduled_trip"`
	Departure      int32     `ch:"departure"`
	Fault          string    `ch:"fault"`
	CheckMode      string    `ch:"check_mode"`
	LengthRatio    float64   `ch:"length_ratio"`
	TransferFactor float64   `ch:"transfer_factor"`
	Boardings      float64   `ch:"boardings"`
	Sequences      []int32   `ch:"sequences"`
	Stops          []string  `ch:"stops"`
	Distances      []float32 `ch:"distances"`
	Ons            []float32 `ch:"ons"`
	Offs           []float32 `ch:"offs"`
	Loads          []float64 `ch:"loads"` // on leaving each stop; none if alightings were not counted
}

func (r tripRow) key() string {
	return Identity{land.Day(r.Day), model.OrgID(r.Operator), r.Line, r.Trip, r.Vehicle, Report(r.Report)}.String()
}

// personKM is the sum of load × length, or Unknown if a distance is.
func personKM(loads []float64, distances []float32) float64 {
	if len(loads) == 0 || slices.Contains(distances[1:], Unknown) {
		return Unknown
	}
	var metres float64
	for i, distance := range distances[1:] {
		metres += float64(loads[i] * float64(distance))
	}
	return metres / 1000
}

// DefaultTolerance is the part of a trip's passengers that balancing may change.
const DefaultTolerance = 0.25

// Writer balances and stores trips as part of an import.
type Writer struct {
	run       *importer.Run
	rows      *importer.Writer[tripRow]
	tolerance float64

	counted, faulty, undated, withoutDistance int
	boardings, personKM                       float64
}

// Open starts the trips of an import. Call Close after the last.
func Open(ctx context.Context, run *importer.Run, tolerance float64) (*Writer, error) {
	rows, err := importer.Open(ctx, run, importer.Table[tripRow]{
		Name: "counted_trip_rows", Noun: "trips", Key: tripRow.key, BatchRows: 10_000,
		Part: func(key string) string { // the month and the operator
			return key[:len("2006-01")] + key[strings.Index(key, `", operator `):strings.Index(key, `, line "`)]
		},
	})
	return &Writer{run: run, rows: rows, tolerance: tolerance}, err
}

// Put takes a trip. One that cannot be balanced is stored as such, with a warning.
func (w *Writer) Put(ctx context.Context, place importer.Place, trip Trip) error {
	row := rowOf(trip, w.tolerance)
	if !w.rows.Seen(row) {
		w.sum(place, &row)
	}
	return w.rows.Put(ctx, place, row)
}

// rowOf balances a trip.
func rowOf(trip Trip, tolerance float64) tripRow {
	n := len(trip.Visits)
	row := tripRow{
		Day: int32(trip.Day), ByCalendar: trip.ByCalendar, Operator: uint32(trip.Operator), Line: trip.Line, Trip: trip.ID, Vehicle: trip.Vehicle, Report: string(trip.Report),
		Status: string(trip.Status), ScheduledTrip: trip.ScheduledID, Departure: int32(trip.Departure), Fault: trip.Fault,
		CheckMode: string(trip.Mode), LengthRatio: trip.LengthRatio, TransferFactor: trip.TransferFactor, Boardings: Unknown,
		Sequences: make([]int32, n), Stops: make([]string, n), Distances: make([]float32, n), Ons: make([]float32, n), Offs: make([]float32, n),
	}
	for i, visit := range trip.Visits {
		row.Sequences[i], row.Stops[i], row.Distances[i] = int32(visit.Sequence), visit.Stop, float32(visit.Metres)
		row.Ons[i], row.Offs[i] = float32(visit.On), float32(visit.Off)
	}
	if row.Fault == "" && trip.Status != Cancelled && trip.Status != Empty {
		row.Boardings, row.Loads, row.Fault = balance(trip.Visits, tolerance)
	}
	return row
}

func (w *Writer) sum(place importer.Place, row *tripRow) {
	if row.Day == 0 {
		w.undated++
	}
	if row.Fault != "" {
		w.faulty++
		w.run.Warn(place, "%s: %s; it is treated as not counted", row.key(), row.Fault)
	}
	if row.Boardings == Unknown {
		return
	}
	w.counted, w.boardings = w.counted+1, w.boardings+row.Boardings
	if km := personKM(row.Loads, row.Distances); km != Unknown {
		w.personKM += km
	} else if len(row.Loads) > 0 {
		w.withoutDistance++
	}
}

// Close adds the totals to the import's report.
func (w *Writer) Close() {
	w.run.Note("%d counted trips with %.0f boardings; %d more cannot be used", w.counted, w.boardings, w.faulty)
	if w.personKM > 0 {
		w.run.Note("%.1f person-kilometres by the files' own distances", w.personKM)
	}
	if w.withoutDistance > 0 {
		w.run.Note("%d trips take their distances from the timetable when their month is settled", w.withoutDistance)
	}
	if w.undated > 0 {
		w.run.Warn(importer.Place{}, "%d trips have no date, so they count for no month: give one with --set date=YYYY-MM-DD", w.undated)
	}
}
