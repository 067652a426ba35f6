package counts

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/schemas/model"
)

// gatherer collects the rows of tables into trips. They may come in any order and in several
// files, so all wait for the end, packed into about ten bytes each.
type gatherer struct {
	texts   []string
	numbers map[string]uint32
	trips   map[packedIdentity]*gathered
	order   []*gathered
	// unplaced are the rows that could not be read and whose day is unknown, by trip id.
	unplaced map[string][]int
}

// packedIdentity has the numbers of its texts.
type packedIdentity struct {
	day                                 int32
	operator, line, id, vehicle, report uint32
}

type gathered struct {
	packedIdentity
	file, row, status, scheduledID, fault uint32
	// departure is that at the stop with the lowest sequence number that has a time.
	departure, departureSequence int32
	lastFile, rowsInFile         uint32
	method                       *usage.Method
	visits                       []byte
}

func newGatherer() *gatherer {
	return &gatherer{texts: []string{""}, numbers: map[string]uint32{"": 0}, trips: map[packedIdentity]*gathered{}, unplaced: map[string][]int{}}
}

func (g *gatherer) number(text string) uint32 {
	number, known := g.numbers[text]
	if !known {
		text = strings.Clone(text) // or it would keep its whole row alive
		number, g.texts = uint32(len(g.texts)), append(g.texts, text)
		g.numbers[text] = number
	}
	return number
}

func (g *gatherer) trip(id Identity, place importer.Place) *gathered {
	key := packedIdentity{int32(id.Day), uint32(id.Operator), g.number(id.Line), g.number(id.ID), g.number(id.Vehicle), g.number(string(id.Report))}
	trip := g.trips[key]
	if trip == nil {
		trip = &gathered{packedIdentity: key, file: g.number(place.File), row: uint32(place.Line), departure: Unknown}
		g.trips[key], g.order = trip, append(g.order, trip)
	}
	return trip
}

// nextRow numbers a trip's rows within a file, for tables that do not.
func (g *gatherer) nextRow(trip *gathered, file string) int {
	if number := g.number(file); trip.lastFile != number {
		trip.lastFile, trip.rowsInFile = number, 0
	}
	trip.rowsInFile++
	return int(trip.rowsInFile)
}

func (t *gathered) departs(sequence, seconds int) {
	if seconds != Unknown && (t.departure == Unknown || int32(sequence) < t.departureSequence) {
		t.departure, t.departureSequence = int32(seconds), int32(sequence)
	}
}

// loadedVisit also has the load on leaving the stop, or Unknown.
type loadedVisit struct {
	Visit
	load float64
}

// withoutLoads takes the alightings from the loads, where a trip has only those.
func withoutLoads(loaded []loadedVisit) []Visit {
	derives := !slices.ContainsFunc(loaded, func(v loadedVisit) bool { return v.Off != Unknown || v.load == Unknown })
	visits, before := make([]Visit, len(loaded)), 0.0
	for i, v := range loaded {
		if visits[i] = v.Visit; derives {
			visits[i].Off, before = max(0, before+max(0, v.On)-v.load), v.load
		}
	}
	return visits
}

func (g *gatherer) addVisit(trip *gathered, visit loadedVisit) {
	trip.visits = binary.AppendUvarint(binary.AppendUvarint(trip.visits, uint64(visit.Sequence)), uint64(g.number(visit.Stop)))
	for _, value := range []float64{visit.Metres, visit.On, visit.Off, visit.load} {
		// A whole number, as most are, is followed by a 0 bit. Others are kept in thousandths.
		packed := uint64(value-Unknown) << 1
		if value != math.Trunc(value) {
			packed = uint64(math.Round(value*1000))<<1 | 1
		}
		trip.visits = binary.AppendUvarint(trip.visits, packed)
	}
}

func (g *gatherer) unpack(packed []byte) (visits []loadedVisit) {
	next := func() uint64 {
		value, size := binary.Uvarint(packed)
		packed = packed[size:]
		return value
	}
	quantity := func() float64 {
		value := next()
		if value&1 == 1 {
			return float64(value>>1) / 1000
		}
		return float64(value>>1) + Unknown
	}
	for len(packed) > 0 {
		visits = append(visits, loadedVisit{Visit{int(next()), g.texts[next()], quantity(), quantity(), quantity()}, quantity()})
	}
	return visits
}

// flush hands the trips to the writer.
func (g *gatherer) flush(ctx context.Context, w *Writer) error {
	g.trips = nil
	for i, t := range g.order {
		g.order[i] = nil
		trip := Trip{
			Identity: Identity{land.Day(t.day), model.OrgID(t.operator), g.texts[t.line], g.texts[t.id], g.texts[t.vehicle], Report(g.texts[t.report])},
			Status:   Status(g.texts[t.status]), ScheduledID: g.texts[t.scheduledID], Departure: int(t.departure), Fault: g.texts[t.fault],
		}
		if t.method != nil {
			trip.Method = *t.method
		}
		place := importer.Place{File: g.texts[t.file], Line: int(t.row)}
		visits := g.unpack(t.visits)
		slices.SortStableFunc(visits, func(a, b loadedVisit) int { return cmp.Compare(a.Sequence, b.Sequence) })
		rows := len(visits)
		if trip.Visits = withoutLoads(slices.Compact(visits)); len(trip.Visits) < rows {
			w.run.Warn(place, "duplicate: %s has %d rows twice with the same values; each counts once", trip.Identity, rows-len(trip.Visits))
		}
		trip.Fault = cmp.Or(trip.Fault, g.faultOf(&trip))
		if err := w.Put(ctx, place, trip); err != nil {
			return err
		}
	}
	return nil
}

func (g *gatherer) faultOf(trip *Trip) string {
	for i := 1; i < len(trip.Visits); i++ {
		if trip.Visits[i].Sequence == trip.Visits[i-1].Sequence {
			return fmt.Sprintf("stop number %d appears twice with other values", trip.Visits[i].Sequence)
		}
	}
	for _, lost := range g.unplaced[trip.ID] {
		if trip.Report != Performed && !slices.ContainsFunc(trip.Visits, func(v Visit) bool { return v.Sequence == lost }) {
			return "a row that may be one of its stops could not be read"
		}
	}
	return ""
}
