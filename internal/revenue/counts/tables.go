package counts

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/tabular"
)

// layout adds the columns that a user may give with any format, in the file or by --set.
func layout(name string, nulls []string, columns ...tabular.Column) *tabular.Layout {
	operator := tabular.Optional("operator", "Verkehrsunternehmen", "Unternehmen", "VU", "Betreiber")
	return &tabular.Layout{Name: name, Nulls: nulls, Columns: slices.Concat(columns, []tabular.Column{operator}, usage.MethodColumns)}
}

// The layouts call the same thing by the same name.
var (
	tidesNulls  = []string{"NA", "NaN"}
	tidesVisits = layout("TIDES stop_visits", tidesNulls,
		tabular.Required("date", "service_date"), tabular.Required("trip_id_performed"), tabular.Required("sequence", "trip_stop_sequence"),
		tabular.Optional("line", "route_id"), tabular.Optional("stop", "stop_id"), tabular.Optional("distance"), tabular.Optional("schedule_relationship"),
		tabular.Optional("boardings", "boarding_1"), tabular.Optional("boarding_2"), tabular.Optional("alightings", "alighting_1"), tabular.Optional("alighting_2"),
		tabular.Optional("departure_load"),
		tabular.Optional("time", "schedule_departure_time"), tabular.Optional("actual_time", "actual_departure_time", "actual_arrival_time"))
	tidesTrips = layout("TIDES trips_performed", tidesNulls,
		tabular.Required("date", "service_date"), tabular.Required("trip_id_performed"), tabular.Required("vehicle_id"),
		tabular.Optional("line", "route_id"), tabular.Optional("trip_id_scheduled"), tabular.Optional("trip_type"), tabular.Optional("schedule_relationship"),
		tabular.Optional("time", "schedule_trip_start"), tabular.Optional("actual_time", "actual_trip_start"))
	gtfsRide = layout("GTFS-ride board_alight", nil,
		tabular.Required("trip", "trip_id"), tabular.Required("sequence", "stop_sequence"), tabular.Required("record_use"),
		tabular.Optional("date", "service_date"), tabular.Optional("line", "route_id"), tabular.Optional("stop", "stop_id"), tabular.Optional("schedule_relationship"),
		tabular.Optional("boardings"), tabular.Optional("alightings"),
		tabular.Optional("time", "service_departure_time"), tabular.Optional("actual_time", "service_arrival_time"))
	ownTable = layout("counts", []string{"-"},
		tabular.Required("date", "service_date", "Betriebstag", "Datum", "day", "Tag"),
		tabular.Required("trip", "trip_id", "Fahrt", "Fahrtnummer", "Fahrt-Nr"),
		tabular.Required("boardings", "Einsteiger", "on"), tabular.Optional("alightings", "Aussteiger", "off"),
		tabular.Optional("line", "Linie", "route_id"), tabular.Optional("vehicle", "vehicle_id", "Fahrzeug"),
		tabular.Optional("sequence", "stop_sequence", "trip_stop_sequence", "Folge", "Haltestellenfolge", "lfd. Nr."),
		tabular.Optional("stop", "stop_id", "Haltestelle", "DHID"),
		tabular.Optional("distance", "distance_m", "metres", "meters", "Entfernung", "Entfernung (m)", "Meter"),
		tabular.Optional("distance_km", "km", "Entfernung (km)"),
		tabular.Optional("time", "departure", "departure_time", "Abfahrt", "Uhrzeit", "Zeit"))

	layouts = []*tabular.Layout{tidesVisits, tidesTrips, gtfsRide, ownTable}
)

const (
	maxPersons = 100_000
	maxMetres  = 5_000_000
)

// addRow gathers one row. A row that cannot be read spoils its trip's counts.
func (r *reading) addRow(format *tabular.Layout, row *tabular.Row) error {
	id, place := r.identity(format, row), r.run.At(row.Line())
	place.File = cmp.Or(r.member, place.File)
	if fault := row.TakeErr(); fault != nil {
		if sequence := optionalInt(row, "sequence"); id.ID != "" && !slices.Contains(r.unplaced[id.ID], sequence) && len(r.unplaced[id.ID]) < maxVisits {
			r.unplaced[strings.Clone(id.ID)] = append(r.unplaced[id.ID], sequence)
		}
		return fault
	}
	trip := r.trip(id, place)
	if method := usage.ReadMethod(row); method != (usage.Method{}) && trip.method == nil {
		trip.method = &method
	}
	if status := readStatus(format, row); status != Scheduled {
		trip.status = r.number(string(status))
	}
	switch {
	case format == tidesTrips:
		trip.scheduledID = r.number(optionalCode(row, "trip_id_scheduled"))
		trip.departs(0, readDeparture(row, id.Day))
	case format == gtfsRide && row.Int("record_use", 0, 1) == 1:
	case format == tidesVisits && row.Text("schedule_relationship") == "Missing":
		trip.fault = r.number("the data of one of its stops are missing")
	default:
		visit, load := readVisit(row), total(row, maxPersons, "departure_load")
		if visit.Sequence == Unknown {
			visit.Sequence = r.nextRow(trip, place.File)
		}
		if trip.departure == Unknown || int32(visit.Sequence) < trip.departureSequence {
			trip.departs(visit.Sequence, readDeparture(row, id.Day))
		}
		if row.Err() == nil {
			r.addVisit(trip, loadedVisit{visit, load})
		}
	}
	if row.Err() != nil {
		trip.fault = r.number("one of its rows could not be read")
	}
	return row.Err()
}

func (r *reading) identity(format *tabular.Layout, row *tabular.Row) Identity {
	id := Identity{Operator: r.operator, Line: optionalCode(row, "line"), Vehicle: optionalCode(row, "vehicle")}
	if format == tidesVisits || format == tidesTrips {
		id.ID = row.Code("trip_id_performed")
	} else {
		id.ID = row.Code("trip")
	}
	if format == ownTable && groupedDigits.MatchString(id.ID) {
		id.ID = strings.Join(strings.Fields(id.ID), "")
	}
	if format == tidesTrips {
		id.Report = Performed
	}
	if row.Has("operator") {
		id.Operator = r.partners.ReadOrg(row, "operator")
	}
	// Reading a date takes longer than the rest of the row, and most rows repeat the last.
	if text := row.Text("date"); text != "" && text == r.lastDate {
		id.Day = r.lastDay
	} else if text != "" || format != gtfsRide {
		if id.Day = land.DayOf(row.Date("date").Date()); row.Err() == nil {
			r.lastDate, r.lastDay = text, id.Day
		}
	}
	// A table may name the operator and the line only in a trip's first row.
	if last := r.lastTrip; id.Day == last.Day && id.ID == last.ID && id.Report == last.Report && (id.Operator == 0 || id.Operator == last.Operator) {
		id.Operator, id.Line = last.Operator, cmp.Or(id.Line, last.Line)
	}
	r.lastTrip = id
	return id
}

// groupedDigits is a trip number that a spreadsheet shows with spaces between its thousands.
var groupedDigits = regexp.MustCompile(`^\d{1,3}(\pZ\d{3})+$`)

func readStatus(format *tabular.Layout, row *tabular.Row) Status {
	switch relationship := strings.ToLower(row.Text("schedule_relationship")); {
	case format == gtfsRide && relationship != "":
		return [9]Status{1: Cancelled, 2: Cancelled, 5: Added, 6: Added}[row.Int("schedule_relationship", 0, 8)]
	case format != tidesTrips:
	case row.Has("trip_type") && !strings.EqualFold(row.Text("trip_type"), "In service"):
		return Empty
	case relationship == "canceled" || relationship == "cancelled":
		return Cancelled
	case relationship == "added" || relationship == "unscheduled" || relationship == "duplicated":
		return Added
	}
	return Scheduled
}

func readVisit(row *tabular.Row) Visit {
	visit := Visit{
		Sequence: optionalInt(row, "sequence"), Stop: optionalCode(row, "stop"), Metres: total(row, maxMetres, "distance"),
		On: total(row, maxPersons, "boardings", "boarding_2"), Off: total(row, maxPersons, "alightings", "alighting_2"),
	}
	if km := total(row, maxMetres/1000, "distance_km"); km != Unknown {
		visit.Metres = 1000 * km
	}
	return visit
}

// total adds the cells that have a value, and is Unknown if none has.
func total(row *tabular.Row, most float64, columns ...string) float64 {
	sum := float64(Unknown)
	for _, column := range columns {
		if row.Has(column) {
			if sum = max(0, sum) + row.Quantity(column); sum > most {
				row.Fail(column, "is too large for one stop")
			}
		}
	}
	return sum
}

func optionalInt(row *tabular.Row, column string) int {
	if !row.Has(column) {
		return Unknown
	}
	return int(row.Int(column, 0, math.MaxInt32))
}

func optionalCode(row *tabular.Row, column string) string {
	if !row.Has(column) {
		return ""
	}
	return row.Code(column)
}

func readDeparture(row *tabular.Row, day land.Day) int {
	for _, column := range []string{"time", "actual_time"} {
		switch text := row.Text(column); {
		case text == "":
		case timetable.IsClockTime(text):
			return timetable.ReadSeconds(row, column)
		default:
			return secondsInto(day, row.Time(column))
		}
	}
	return Unknown
}

const secondsPerDay = 24 * 60 * 60

// secondsInto goes by the German clock, as timetables do. It is Unknown far from the day.
func secondsInto(day land.Day, at time.Time) int {
	at = at.In(berlin.Location)
	days := int(land.DayOf(at.Date()) - day)
	if days < 0 || days > 2 {
		return Unknown
	}
	return days*secondsPerDay + at.Hour()*3600 + at.Minute()*60 + at.Second()
}
