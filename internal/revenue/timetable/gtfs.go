package timetable

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/tabular"
)

type gtfsTrip struct {
	id, route  string
	calendar   *Calendar
	times      []stopTime
	departures []int // from frequencies.txt
}

type stopTime struct {
	stop, sequence, seconds int32
	travelled               float32 // in the feed's unit, or Unknown
}

type gtfs struct {
	*feed
	stops       []Stop
	stopNumbers map[string]int
	routes      map[string]Line
	calendars   map[string]*Calendar
	from, until land.Day
	trips       []*gtfsTrip
	byID        map[string]*gtfsTrip
}

func (f *feed) readGTFS(ctx context.Context) {
	g := &gtfs{
		feed: f, stopNumbers: map[string]int{}, routes: map[string]Line{}, calendars: map[string]*Calendar{},
		byID: map[string]*gtfsTrip{}, from: math.MaxInt32,
	}
	g.readRoutes(ctx)
	g.readCalendars(ctx)
	g.readTrips(ctx)
	g.readStopTimes(ctx)
	g.readFrequencies(ctx)
	if g.err == nil {
		g.build()
	}
}

func (g *gtfs) readRoutes(ctx context.Context) {
	agencies, only := map[string]string{}, ""
	g.rows(ctx, "agency.txt?", "agency_id? agency_name", func(row *tabular.Row) {
		only = row.Text("agency_id")
		agencies[only] = row.Text("agency_name")
	})
	if len(agencies) > 1 {
		only = ""
	}
	g.rows(ctx, "routes.txt", "route_id agency_id? route_short_name? route_long_name?", func(row *tabular.Row) {
		id, agency := row.Code("route_id"), cmp.Or(row.Text("agency_id"), only)
		g.routes[id] = Line{
			Agency: cmp.Or(agency, agencies[agency]), AgencyName: agencies[agency],
			Name: cmp.Or(row.Text("route_short_name"), row.Text("route_long_name"), id),
		}
	})
}

func (g *gtfs) readCalendars(ctx context.Context) {
	if !g.has("calendar.txt") && !g.has("calendar_dates.txt") {
		g.err = cmp.Or(g.err, errors.New("the timetable lacks both calendar.txt and calendar_dates.txt"))
	}
	calendar := func(row *tabular.Row) *Calendar {
		id := row.Code("service_id")
		g.calendars[id] = cmp.Or(g.calendars[id], &Calendar{})
		return g.calendars[id]
	}
	g.rows(ctx, "calendar.txt?", "service_id monday tuesday wednesday thursday friday saturday sunday start_date end_date", func(row *tabular.Row) {
		c := calendar(row)
		c.From, c.Until = readDay(row, "start_date"), readDay(row, "end_date")
		g.from, g.until = min(g.from, c.From), max(g.until, c.Until)
		for day := range time.Weekday(7) {
			if row.Bool(strings.ToLower(day.String())) {
				c.Weekdays |= 1 << day
			}
		}
	})
	g.rows(ctx, "calendar_dates.txt?", "service_id date exception_type", func(row *tabular.Row) {
		c, day := calendar(row), readDay(row, "date")
		if row.Int("exception_type", 1, 2) == 2 {
			c.Removed = append(c.Removed, day)
			return
		}
		c.Added, g.from, g.until = append(c.Added, day), min(g.from, day), max(g.until, day)
	})
	for _, c := range g.calendars {
		slices.Sort(c.Added)
		slices.Sort(c.Removed)
	}
}

func (g *gtfs) readTrips(ctx context.Context) {
	g.rows(ctx, "trips.txt", "route_id service_id trip_id", func(row *tabular.Row) {
		trip := &gtfsTrip{id: row.Code("trip_id"), route: row.Code("route_id"), calendar: g.calendars[row.Code("service_id")]}
		switch _, routed := g.routes[trip.route]; {
		case g.byID[trip.id] != nil:
			g.warn("trips.txt", row.Line(), fmt.Sprintf("duplicate: trip %.40q appears again; the first is kept", trip.id))
		case !routed || trip.calendar == nil:
			g.warn("trips.txt", row.Line(), fmt.Sprintf("trip %.40q has an unknown route or service; trip left out", trip.id))
		default:
			g.byID[trip.id], g.trips = trip, append(g.trips, trip)
		}
	})
}

func (g *gtfs) readStopTimes(ctx context.Context) {
	g.rows(ctx, "stops.txt?", "stop_id stop_name? stop_lat? stop_lon? parent_station?", func(row *tabular.Row) {
		stop := Stop{ID: row.Code("stop_id"), Station: row.Text("parent_station"), Name: row.Text("stop_name")}
		if row.Has("stop_lat") && row.Has("stop_lon") {
			stop.Lat, stop.Lon = row.Decimal("stop_lat"), row.Decimal("stop_lon")
		}
		number(g.stopNumbers, stop.ID, &g.stops, stop)
	})
	unknown := map[string]bool{}
	g.rows(ctx, "stop_times.txt", "trip_id stop_id stop_sequence arrival_time? departure_time? shape_dist_traveled?", func(row *tabular.Row) {
		id := row.Code("trip_id")
		trip := g.byID[id]
		if trip == nil && !unknown[id] {
			unknown[id] = true
			g.warn("stop_times.txt", row.Line(), fmt.Sprintf("trip %.40q is not among the trips; its rows are left out", id))
		}
		if trip == nil || !row.Has("stop_id") { // a call of a flexible service names an area
			return
		}
		stop := row.Code("stop_id")
		call := stopTime{int32(number(g.stopNumbers, stop, &g.stops, Stop{ID: stop})), readInt(row, "stop_sequence"), Unknown, Unknown}
		for _, column := range []string{"departure_time", "arrival_time"} {
			if call.seconds == Unknown && row.Has(column) {
				call.seconds = int32(ReadSeconds(row, column))
			}
		}
		if row.Has("shape_dist_traveled") {
			call.travelled = float32(row.Decimal("shape_dist_traveled"))
		}
		trip.times = append(trip.times, call)
	})
}

func (g *gtfs) readFrequencies(ctx context.Context) {
	const mostRuns = 24 * 60 * 4
	g.rows(ctx, "frequencies.txt?", "trip_id start_time end_time headway_secs", func(row *tabular.Row) {
		trip, headway := g.byID[row.Code("trip_id")], int(row.Int("headway_secs", 1, math.MaxInt32))
		for at, end := ReadSeconds(row, "start_time"), ReadSeconds(row, "end_time"); trip != nil && row.Err() == nil && at < end; at += headway {
			if trip.departures = append(trip.departures, at); len(trip.departures) > mostRuns {
				row.Fail("headway_secs", fmt.Sprintf("gives the trip more than %d runs a day", mostRuns))
			}
		}
	})
}

// clockTime also matches what a spreadsheet makes of a bare time.
var clockTime = regexp.MustCompile(`^(?:(?:1899-12-3[01]|1900-01-0[01])[T ])?(\d{1,3})[:.]([0-5]\d)(?::([0-5]\d))? ?(?i:(am|pm)|uhr)?$`)

// IsClockTime reports whether ReadSeconds can read the text.
func IsClockTime(text string) bool { return clockTime.MatchString(text) }

// ReadSeconds reads a time of a service day, which counts on past midnight.
func ReadSeconds(row *tabular.Row, column string) (seconds int) {
	parts := clockTime.FindStringSubmatch(row.Need(column))
	if parts == nil {
		row.Fail(column, "is not a time such as 06:15:00")
		return 0
	}
	for _, part := range parts[1:4] {
		value, _ := strconv.Atoi(part) // 0 if absent
		seconds = 60*seconds + value
	}
	const halfDay = 12 * 60 * 60
	switch strings.ToLower(parts[4]) {
	case "am":
		return seconds % halfDay
	case "pm":
		return seconds%halfDay + halfDay
	}
	return seconds
}

func (g *gtfs) build() {
	for _, trip := range g.trips {
		slices.SortStableFunc(trip.times, func(a, b stopTime) int { return cmp.Compare(a.sequence, b.sequence) })
	}
	unit, straight := g.metresPerUnit(), 0
	for _, trip := range g.trips {
		if len(trip.times) == 0 && trip.departures != nil {
			// Its runs still expand the counts, between two stops that are not known.
			g.warn("trips.txt", 0, fmt.Sprintf("trip %.40q has frequencies but no stop times, so its length is unknown", trip.id))
			nowhere := int32(number(g.stopNumbers, "", &g.stops, Stop{}))
			trip.times = []stopTime{{nowhere, 0, 0, Unknown}, {nowhere, 1, Unknown, Unknown}}
		}
		if len(trip.times) < 2 || trip.times[0].seconds == Unknown {
			g.warn("trips.txt", 0, fmt.Sprintf("trip %.40q has fewer than two stops, or no departure time; trip left out", trip.id))
			continue
		}
		route := g.routes[trip.route]
		route.From, route.Until = g.from, g.until
		line, first := g.line(route, trip.route), trip.times[0]
		calls, measured := make([]Call, len(trip.times)), true
		for i, at := range trip.times {
			calls[i] = Call{Stop: line.stop(g.stops[at.stop]), Sequence: at.sequence, Seconds: Unknown}
			if at.seconds != Unknown {
				calls[i].Seconds = at.seconds - first.seconds
			}
			if i == 0 {
				continue
			}
			before := trip.times[i-1]
			if i == 1 {
				before.travelled = max(0, before.travelled)
			}
			metres := unit * float64(at.travelled-before.travelled)
			if before.travelled == Unknown || at.travelled < before.travelled || trip.times[len(calls)-1].travelled == 0 {
				metres, measured = g.stops[before.stop].MetresTo(g.stops[at.stop]), false
			}
			calls[i].Metres = int32(math.Round(min(metres, math.MaxInt32)))
		}
		if !measured {
			straight++
		}
		if trip.departures == nil {
			trip.departures = []int{int(first.seconds)}
		}
		line.addTrip(trip.id, calls, trip.calendar, trip.departures)
	}
	if straight > 0 {
		g.warn("stop_times.txt", 0, fmt.Sprintf("%d trips lack shape_dist_traveled; straight lines between their stops stand in, which are too short", straight))
	}
}

// metresPerUnit finds the unit of shape_dist_traveled, which GTFS leaves open: the smallest
// in which the trips are no shorter than the straight lines between their stops. If the
// positions do not tell, it is metres unless that makes the vehicles slower than walking.
func (g *gtfs) metresPerUnit() float64 {
	var placed, straight, timed, seconds float64
	for _, trip := range g.trips {
		for i := 1; i < len(trip.times); i++ {
			from, to := trip.times[i-1], trip.times[i]
			if from.travelled == Unknown || to.travelled <= from.travelled {
				continue
			}
			if metres := g.stops[from.stop].MetresTo(g.stops[to.stop]); metres > 0 {
				placed, straight = placed+float64(to.travelled-from.travelled), straight+metres
			}
			if from.seconds != Unknown && to.seconds != Unknown {
				timed, seconds = timed+float64(to.travelled-from.travelled), seconds+float64(to.seconds-from.seconds)
			}
		}
	}
	const metresPerMile = 1609.344
	for _, unit := range []float64{1, 1000, metresPerMile} {
		if detour := unit * placed / straight; detour >= 0.9 && detour <= 3 {
			if unit == metresPerMile {
				g.warn("stop_times.txt", 0, "shape_dist_traveled is taken as miles: as kilometres it is shorter than the straight lines")
			}
			return unit
		}
	}
	unit, name := 1.0, "metres"
	if timed < 0.2*seconds {
		unit, name = 1000, "kilometres"
	}
	if timed > 0 {
		g.warn("stop_times.txt", 0, "the stops' positions do not tell the unit of shape_dist_traveled; by the speed it is taken as "+name)
	}
	return unit
}
