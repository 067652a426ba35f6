package counts

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store"
	"kontrollwerk/schemas/model"
)

// The days around the month hold the other ends of the trips that cross its borders.
const shiftCountsSQL = `SELECT time, operator, line, trip, vehicle, shift, started_at, stop, odometer, ons, offs, faulty FROM husst_counts
		WHERE toInt32(toDate(time)) BETWEEN {from:Int32} AND {until:Int32} + 1 ORDER BY operator, line, trip, vehicle, time, shift, odometer`

const (
	longestRelief = 30 * time.Minute // between two shifts that share a trip
	longestPause  = 3 * time.Hour    // between two counts of one trip
)

// shiftCount is a row of husst_counts.
type shiftCount struct {
	at, startedAt                    time.Time
	operator                         uint32
	line, trip, vehicle, shift, stop string
	odometer, on, off                int64
	faulty                           bool
}

func (c *shiftCount) continues(before *shiftCount) bool {
	if c.operator != before.operator || c.line != before.line || c.trip != before.trip || c.vehicle != before.vehicle {
		return false
	}
	if c.shift == before.shift {
		return c.startedAt.Equal(before.startedAt) && c.at.Sub(before.at) < longestPause
	}
	return c.trip != "" && c.at.Sub(before.at) < longestRelief
}

// tripOfDay names a trip in any report.
type tripOfDay struct {
	day  int32
	id   string
	line usage.LineKey
}

func (e *expansion) tripOf(row *tripRow) tripOfDay {
	return tripOfDay{row.Day, row.Trip, e.lineKey(model.OrgID(row.Operator), row.Line)}
}

// addShifts adds the trips that were counted in HUSST shifts, except those that an import has too.
func (e *expansion) addShifts(ctx context.Context, db *store.Store, month berlin.Month, imported map[tripOfDay]bool) error {
	first, last := daysOf(month)
	trips := map[tripOfDay][]tripRow{}
	var run []shiftCount
	endRun := func() {
		if len(run) == 0 {
			return
		}
		row := rowOf(tripOfCounts(run), DefaultTolerance)
		// A vehicle that runs under one number again makes another trip.
		if slices.ContainsFunc(trips[e.tripOf(&row)], func(other tripRow) bool { return other.Vehicle == row.Vehicle }) {
			row.Trip += run[0].at.Format(" at 15:04:05Z")
		}
		key, anyLine := e.tripOf(&row), tripOfDay{day: row.Day, id: row.Trip}
		if day := land.Day(row.Day); day >= first && day <= last && !imported[key] && !imported[anyLine] {
			trips[key] = append(trips[key], row)
		}
		run = run[:0]
	}
	var c shiftCount
	into := []any{&c.at, &c.operator, &c.line, &c.trip, &c.vehicle, &c.shift, &c.startedAt, &c.stop, &c.odometer, &c.on, &c.off, &c.faulty}
	err := db.Scan(bind(ctx, month), shiftCountsSQL, into, func() error {
		if len(run) > 0 && !c.continues(&run[len(run)-1]) {
			endRun()
		}
		run = append(run, c)
		return nil
	})
	if endRun(); err != nil {
		return err
	}
	for _, key := range slices.SortedFunc(maps.Keys(trips), func(a, b tripOfDay) int {
		return cmp.Or(cmp.Compare(a.day, b.day), cmp.Compare(a.id, b.id), cmp.Compare(a.line.Operator, b.line.Operator), cmp.Compare(a.line.Line, b.line.Line))
	}) {
		e.addReports(trips[key])
	}
	return nil
}

// tripOfCounts adds up the records of one stop, such as those of arrival and departure.
func tripOfCounts(run []shiftCount) Trip {
	start := run[0]
	day := land.DayOf(start.at.In(berlin.Location).Date())
	trip := Trip{
		Identity:  Identity{Day: day, Operator: model.OrgID(start.operator), Line: start.line, ID: start.trip, Vehicle: start.vehicle},
		Departure: secondsInto(day, start.at), ByCalendar: true,
	}
	if trip.ID == "" {
		trip.ID = fmt.Sprintf("%s at %d", start.shift, start.at.Unix())
	}
	add := func(sum *float64, count int64) {
		if count >= 0 {
			*sum = max(*sum, 0) + float64(count)
		}
	}
	var odometer int64 = -1 // at the last stop
	for i, c := range run {
		if i == 0 || c.stop == "" || c.stop != run[i-1].stop {
			visit := Visit{Sequence: len(trip.Visits) + 1, Stop: c.stop, Metres: Unknown, On: Unknown, Off: Unknown}
			if odometer >= 0 && c.odometer > odometer {
				visit.Metres = float64(c.odometer - odometer)
			}
			trip.Visits, odometer = append(trip.Visits, visit), c.odometer
		}
		visit := &trip.Visits[len(trip.Visits)-1]
		add(&visit.On, c.on)
		if add(&visit.Off, c.off); c.faulty {
			trip.Fault = "a counter reported a fault"
		}
	}
	return trip
}
