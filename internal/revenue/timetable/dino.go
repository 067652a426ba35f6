package timetable

import (
	"cmp"
	"context"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/internal/tabular"
)

// versioned is a DINO key, which holds only within its timetable version.
type versioned struct{ version, id string }

func keyOf(row *tabular.Row, column string) versioned {
	return versioned{row.Code("VERSION"), row.Code(column)}
}

// variant is one path of a line, in one direction.
type variant struct {
	line            versioned
	path, direction string
}

func variantOf(row *tabular.Row) variant {
	return variant{keyOf(row, "LINE_NR"), row.Code("STR_LINE_VAR"), row.Code("LINE_DIR_NR")}
}

const variantColumns = "VERSION LINE_NR STR_LINE_VAR LINE_DIR_NR "

type routeStop struct {
	stop, point      string
	sequence, metres int32
}

type timingKey struct {
	variant
	group    string
	sequence int32
}

type timing struct{ travel, wait int32 }

type restrictionKey struct {
	versioned
	line string // empty for all lines
}

// restriction has eight hex digits for each month from that of its first day. Bit 0 is the 1st.
type restriction struct {
	months      string
	from, until land.Day
}

func (r restriction) allows(day land.Day) bool {
	year, month, dayOfMonth := day.Date()
	firstYear, firstMonth, _ := r.from.Date()
	at := 8 * (12*(year-firstYear) + int(month-firstMonth))
	if day < r.from || day > r.until || at+8 > len(r.months) {
		return false
	}
	bits, _ := strconv.ParseUint(r.months[at:at+8], 16, 32)
	return bits>>(dayOfMonth-1)&1 == 1
}

type dino struct {
	*feed
	periods      map[string]Line // by version
	lineOf       map[versioned]Line
	stops        map[versioned]Stop
	routes       map[variant][]routeStop
	timings      map[timingKey]timing
	days         map[versioned][]land.Day // by day attribute
	restrictions map[restrictionKey]restriction
	calendars    map[[2]restrictionKey]*Calendar
}

func (f *feed) readDINO(ctx context.Context) {
	d := &dino{
		feed: f, periods: map[string]Line{}, lineOf: map[versioned]Line{}, stops: map[versioned]Stop{}, routes: map[variant][]routeStop{},
		timings: map[timingKey]timing{}, days: map[versioned][]land.Day{}, restrictions: map[restrictionKey]restriction{},
		calendars: map[[2]restrictionKey]*Calendar{},
	}
	d.readDays(ctx)
	d.readLines(ctx)
	d.readRoutes(ctx)
	const columns = "TIMING_GROUP_NR TRIP_ID DEPARTURE_TIME DEP_STOP_NR DEP_STOPPING_POINT_NR ARR_STOP_NR ARR_STOPPING_POINT_NR DAY_ATTRIBUTE_NR RESTRICTION?"
	d.rows(ctx, "trip.din", variantColumns+columns, func(row *tabular.Row) {
		if lacking := d.addTrip(row); lacking != "" && row.Err() == nil {
			d.warn("trip.din", row.Line(), fmt.Sprintf("the timetable lacks this trip's %s; trip left out", lacking))
		}
	})
}

func (d *dino) readDays(ctx context.Context) {
	d.rows(ctx, "version.din", "VERSION PERIOD_DATE_FROM PERIOD_DATE_TO PERIOD_PRIORITY?", func(row *tabular.Row) {
		period := Line{From: readDay(row, "PERIOD_DATE_FROM"), Until: readDay(row, "PERIOD_DATE_TO")}
		if row.Has("PERIOD_PRIORITY") {
			period.Priority = int(readInt(row, "PERIOD_PRIORITY"))
		}
		d.periods[row.Code("VERSION")] = period
	})
	byType := map[versioned][]land.Day{}
	d.rows(ctx, "day_type_calendar.din", "VERSION DAY DAY_TYPE_NR", func(row *tabular.Row) {
		key := keyOf(row, "DAY_TYPE_NR")
		byType[key] = append(byType[key], readDay(row, "DAY"))
	})
	d.rows(ctx, "day_type_2_day_attribute.din", "VERSION DAY_TYPE_NR DAY_ATTRIBUTE_NR", func(row *tabular.Row) {
		key := keyOf(row, "DAY_ATTRIBUTE_NR")
		d.days[key] = append(d.days[key], byType[keyOf(row, "DAY_TYPE_NR")]...)
	})
	d.rows(ctx, "service_restriction.din?", "VERSION RESTRICTION RESTRICTION_DAYS DATE_FROM DATE_UNTIL LINE_NR?", func(row *tabular.Row) {
		months := row.Need("RESTRICTION_DAYS")
		if _, err := hex.DecodeString(months); err != nil || len(months)%8 != 0 {
			row.Fail("RESTRICTION_DAYS", "is not eight hex digits for each month")
		}
		key := restrictionKey{keyOf(row, "RESTRICTION"), row.Text("LINE_NR")}
		d.restrictions[key] = restriction{months, readDay(row, "DATE_FROM"), readDay(row, "DATE_UNTIL")}
	})
}

// readLines gives a line to the operator that most of its variants name.
func (d *dino) readLines(ctx context.Context) {
	operators := map[versioned]string{}
	d.rows(ctx, "operator.din?", "VERSION OP_CODE OP_LONG_NAME?", func(row *tabular.Row) {
		operators[keyOf(row, "OP_CODE")] = row.Text("OP_LONG_NAME")
	})
	variants := map[[2]versioned]int{}
	d.rows(ctx, "line.din", "VERSION LINE_NR LINE_NAME OP_CODE?", func(row *tabular.Row) {
		key := keyOf(row, "LINE_NR")
		line, dated := d.periods[key.version]
		if !dated {
			row.Fail("VERSION", "is not in version.din")
		}
		operator, leading := versioned{key.version, row.Text("OP_CODE")}, versioned{key.version, d.lineOf[key].Agency}
		line.Name, line.Agency, line.AgencyName = cmp.Or(row.Text("LINE_NAME"), key.id), operator.id, operators[operator]
		if variants[[2]versioned{key, operator}]++; variants[[2]versioned{key, operator}] >= variants[[2]versioned{key, leading}] {
			d.lineOf[key] = line
		}
	})
}

func (d *dino) readRoutes(ctx context.Context) {
	d.rows(ctx, "stop.din?", "VERSION STOP_NR STOP_NAME? STOP_POS_X? STOP_POS_Y? GLOBAL_ID?", func(row *tabular.Row) {
		key := keyOf(row, "STOP_NR")
		stop := Stop{ID: key.id, Station: row.Text("GLOBAL_ID"), Name: row.Text("STOP_NAME")}
		// Positions in a projected system are left out: the lengths do not need them.
		if row.Has("STOP_POS_X") && row.Has("STOP_POS_Y") {
			if lon, lat := row.Decimal("STOP_POS_X"), row.Decimal("STOP_POS_Y"); lat > 0 && lat <= 90 {
				stop.Lat, stop.Lon = lat, lon
			}
		}
		d.stops[key] = stop
	})
	d.rows(ctx, "route.din", variantColumns+"LINE_CONSEC_NR STOP_NR STOPPING_POINT_NR LENGTH?", func(row *tabular.Row) {
		key, stop := variantOf(row), routeStop{row.Code("STOP_NR"), row.Text("STOPPING_POINT_NR"), readInt(row, "LINE_CONSEC_NR"), Unknown}
		if row.Has("LENGTH") {
			stop.metres = readInt(row, "LENGTH")
		}
		d.routes[key] = append(d.routes[key], stop)
	})
	for _, route := range d.routes {
		slices.SortFunc(route, func(a, b routeStop) int { return cmp.Compare(a.sequence, b.sequence) })
	}
	d.rows(ctx, "timing_pattern.din?", variantColumns+"LINE_CONSEC_NR TIMING_GROUP_NR TT_REL STOPPING_TIME", func(row *tabular.Row) {
		key := timingKey{variantOf(row), row.Code("TIMING_GROUP_NR"), readInt(row, "LINE_CONSEC_NR")}
		d.timings[key] = timing{readInt(row, "TT_REL"), readInt(row, "STOPPING_TIME")}
	})
}

// addTrip returns what the timetable lacks for the trip, if anything.
func (d *dino) addTrip(row *tabular.Row) (lacking string) {
	path, group := variantOf(row), row.Code("TIMING_GROUP_NR")
	named, known := d.lineOf[path.line]
	route := section(d.routes[path], row)
	calendar := d.calendar(keyOf(row, "DAY_ATTRIBUTE_NR"), row.Text("RESTRICTION"), path.line.id)
	switch {
	case !known:
		return "line"
	case len(route) < 2:
		return "route from its first stop to its last"
	case calendar == nil:
		return "day attribute or restriction"
	}
	line, calls := d.line(named, path.line.id), make([]Call, len(route))
	var seconds int32
	for i, at := range route {
		calls[i] = Call{Stop: line.stop(cmp.Or(d.stops[versioned{path.line.version, at.stop}], Stop{ID: at.stop})), Sequence: at.sequence}
		if i == 0 {
			continue
		}
		calls[i].Metres, calls[i].Seconds = at.metres, Unknown
		if takes, timed := d.timings[timingKey{path, group, at.sequence}]; timed && takes.travel != Unknown {
			seconds += takes.travel + max(0, takes.wait)
			calls[i].Seconds = seconds
		}
	}
	line.addTrip(row.Code("TRIP_ID"), calls, calendar, []int{int(row.Int("DEPARTURE_TIME", 0, 1000*60*60))})
	return ""
}

// section is the part of its route that a trip runs.
func section(route []routeStop, trip *tabular.Row) []routeStop {
	isAt := func(end string) func(routeStop) bool {
		stop, point := trip.Code(end+"_STOP_NR"), trip.Text(end+"_STOPPING_POINT_NR")
		return func(at routeStop) bool { return at.stop == stop && at.point == point }
	}
	first, isLast := slices.IndexFunc(route, isAt("DEP")), isAt("ARR")
	for last := len(route) - 1; first >= 0 && last > first; last-- {
		if isLast(route[last]) {
			return route[first : last+1]
		}
	}
	return nil
}

func (d *dino) calendar(attribute versioned, restricted, line string) *Calendar {
	key := restrictionKey{versioned{attribute.version, restricted}, line}
	if _, own := d.restrictions[key]; !own {
		key.line = ""
	}
	if known := d.calendars[[2]restrictionKey{{versioned: attribute}, key}]; known != nil {
		return known
	}
	days, attributed := d.days[attribute]
	only, found := d.restrictions[key]
	if !attributed || restricted != "" && !found {
		return nil
	}
	days = slices.DeleteFunc(slices.Sorted(slices.Values(days)), func(day land.Day) bool { return found && !only.allows(day) })
	calendar := &Calendar{Added: slices.Compact(days)}
	d.calendars[[2]restrictionKey{{versioned: attribute}, key}] = calendar
	return calendar
}
