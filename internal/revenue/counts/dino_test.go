package counts

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"kontrollwerk/internal/lab/testenv"
	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/schemas/model"
)

// plainRows reads a DINO file with nothing of the product.
func plainRows(dir, name string) (rows []map[string]string) {
	lines := strings.Split(strings.TrimSpace(string(must(os.ReadFile(filepath.Join(dir, name))))), "\n")
	header := strings.Split(lines[0], ";")
	for _, line := range lines[1:] {
		row := map[string]string{}
		for i, cell := range strings.SplitN(line, ";", len(header)) {
			row[header[i]] = strings.TrimSpace(cell)
		}
		rows = append(rows, row)
	}
	return rows
}

type plainTrip struct {
	line, id string
	stops    []map[string]string // rows of route.din
	days     []time.Time
}

// plainTrips are those that run in a month of the timetable.
func plainTrips(dir string, month berlin.Month) (trips []plainTrip) {
	variant := func(row map[string]string) string {
		return row["LINE_NR"] + "/" + row["STR_LINE_VAR"] + "/" + row["LINE_DIR_NR"]
	}
	names, routes, types, restrictions := map[string]string{}, map[string][]map[string]string{}, map[string]string{}, map[string]map[string]string{}
	for _, row := range plainRows(dir, "line.din") {
		names[row["LINE_NR"]] = row["LINE_NAME"]
	}
	for _, row := range plainRows(dir, "route.din") {
		routes[variant(row)] = append(routes[variant(row)], row)
	}
	for _, row := range plainRows(dir, "day_type_calendar.din") {
		types[row["DAY"]] = row["DAY_TYPE_NR"]
	}
	for _, row := range plainRows(dir, "service_restriction.din") {
		restrictions[row["RESTRICTION"]] = row
	}
	attributes := map[[2]string]bool{}
	for _, row := range plainRows(dir, "day_type_2_day_attribute.din") {
		attributes[[2]string{row["DAY_TYPE_NR"], row["DAY_ATTRIBUTE_NR"]}] = true
	}
	for _, row := range plainRows(dir, "trip.din") {
		trip := plainTrip{line: names[row["LINE_NR"]], id: row["TRIP_ID"], stops: routes[variant(row)]}
		for trip.stops[0]["STOP_NR"] != row["DEP_STOP_NR"] || trip.stops[0]["STOPPING_POINT_NR"] != row["DEP_STOPPING_POINT_NR"] {
			trip.stops = trip.stops[1:]
		}
		for last := len(trip.stops) - 1; trip.stops[last]["STOP_NR"] != row["ARR_STOP_NR"] || trip.stops[last]["STOPPING_POINT_NR"] != row["ARR_STOPPING_POINT_NR"]; last-- {
			trip.stops = trip.stops[:last]
		}
		for day := month.Start(); day.Before(month.End()); day = day.AddDate(0, 0, 1) {
			runs := attributes[[2]string{types[day.Format("20060102")], row["DAY_ATTRIBUTE_NR"]}]
			if only := restrictions[row["RESTRICTION"]]; only != nil {
				at := 8 * int(month-berlin.MonthOf(must(time.Parse("20060102", only["DATE_FROM"]))))
				runs = runs && must(strconv.ParseUint(only["RESTRICTION_DAYS"][at:at+8], 16, 32))>>(day.Day()-1)&1 == 1
			}
			if runs {
				trip.days = append(trip.days, day)
			}
		}
		trips = append(trips, trip)
	}
	return trips
}

// The counts name neither distances nor times. One line is counted whole, and the others on one trip in 12.
func TestSyntheticCountsOnTheTimetableOfHagen(t *testing.T) {
	const wholeLine = "514"
	dir, month := testenv.Shared(t, "reference", "vrr-dino"), must(berlin.ParseMonth("2020-09"))
	db, random := storetest.Open(t), rand.New(rand.NewPCG(1, 2))
	if warnings := load(t, db, timetable.Kind(), dir); warnings != "" {
		t.Error(warnings)
	}
	var table strings.Builder
	var whole, sampled usage.Totals
	runs, counted := map[string]int64{}, map[string]bool{}
	for _, trip := range plainTrips(dir, month) {
		for _, day := range trip.days {
			on, off, sum := make([]int, len(trip.stops)), make([]int, len(trip.stops)), &sampled
			if runs[trip.line]++; trip.line == wholeLine {
				sum = &whole
			}
			for range random.IntN(len(trip.stops)) {
				from := random.IntN(len(trip.stops) - 1)
				to := from + 1 + random.IntN(len(trip.stops)-1-from)
				on[from], off[to], sum[usage.ByBoardings] = on[from]+1, off[to]+1, sum[usage.ByBoardings]+1
				for _, stop := range trip.stops[from+1 : to+1] {
					sum[usage.ByPersonKM] += float64(must(strconv.Atoi(stop["LENGTH"]))) / 1000
				}
			}
			if trip.line != wholeLine && counted[trip.line] && random.IntN(12) > 0 {
				continue
			}
			counted[trip.line] = true
			for i, stop := range trip.stops {
				fmt.Fprintf(&table, "%s,%s,%s,%s,%d,%d\n", day.Format(time.DateOnly), trip.line, trip.id, stop["STOP_NR"], on[i], off[i])
			}
		}
	}
	if warnings := load(t, db, Kind(), files{"counts.csv": "date,line,trip,stop,boardings,alightings\n" + table.String()}.folder(t)); warnings != "" {
		t.Error(warnings)
	}

	var gotWhole, gotSampled usage.Totals
	var strata []usage.Stratum
	for _, c := range must(Load(t.Context(), db, month, anyScheme, &register.Register{})).Counts {
		sum := &gotSampled
		if runs[c.Line] -= c.Trips.Run; c.Line == wholeLine {
			sum, c.Operator = &gotWhole, 902
		}
		*sum = usage.Totals{sum[0] + float64(c.Boardings), sum[1] + c.PersonKM}
		strata = append(strata, usage.Stratum{Count: c, Rides: c.Boardings, Pools: []usage.PoolRides{{Pool: "p", Rides: c.Boardings}}})
	}
	for line, off := range runs {
		if off != 0 {
			t.Errorf("line %s: %d trips too few", line, off)
		}
	}
	if whole[0] == 0 || gotWhole[0] != whole[0] || math.Abs(gotWhole[1]-whole[1]) > 0.02 {
		t.Errorf("line %s: got %v, want %v", wholeLine, gotWhole, whole)
	}
	// Every passenger was checked, so the interval is that of the expansion alone.
	slices.SortStableFunc(strata, func(a, b usage.Stratum) int { return int(a.Operator) - int(b.Operator) })
	share := usage.NewSample(strata, 0).Estimates("p", func(model.OrgID) bool { return true })[0]
	truth, margin := sampled[0]/(sampled[0]+whole[0]), share.Deviations.Margin()
	t.Logf("counted whole: %.3f, want %.3f; expanded: %.0f, want %.0f; share %.5f ± %.5f, want %.5f", gotWhole, whole, gotSampled, sampled, share.Share, margin, truth)
	if math.Abs(gotSampled[1]/sampled[1]-1) > 0.03 || math.Abs(share.Share-truth) > 1.5*margin || margin > 0.002 {
		t.Error("the expansion is off")
	}
}
