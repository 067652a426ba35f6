package timetable

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"kontrollwerk/internal/platform/land"
)

func readFeed(t *testing.T, stopTimes, frequencies string) (line *Line, warnings string, err error) {
	folder := fstest.MapFS{}
	for name, content := range map[string]string{
		"routes.txt":         "route_id,route_short_name\nr,U42\n",
		"calendar.txt":       "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\nw,1,1,1,1,1,0,0,20261101,20261130\n",
		"calendar_dates.txt": "service_id,date,exception_type\nw,20261103,2\nw,20261107,1\n",
		"trips.txt":          "route_id,service_id,trip_id\nr,w,t\n",
		"stops.txt":          "stop_id,stop_lat,stop_lon\na,51.00,7\nb,51.01,7\n",
		"stop_times.txt":     "trip_id,stop_id,stop_sequence,departure_time,shape_dist_traveled\n" + stopTimes,
		"frequencies.txt":    "trip_id,start_time,end_time,headway_secs\n" + frequencies,
	} {
		folder[name] = &fstest.MapFile{Data: []byte(content)}
	}
	lines, err := Read(t.Context(), folder, func(_ string, _ int, message string) { warnings += message })
	if err != nil {
		return nil, "", err
	}
	return lines[0], warnings, nil
}

// The stops are 1,112 m apart as the crow flies.
func TestGTFSTrips(t *testing.T) {
	for name, test := range map[string]struct{ stopTimes, frequencies, want, warning string }{
		"metres":         {"t,a,1,07:00:00,0\nt,b,2,07:03:00,1300\n", "", "1300 [25200]", ""},
		"kilometres":     {"t,b,9,25:03:00,2.3\nt,a,4,25:00:00,1\n", "", "1300 [90000]", ""},
		"no distances":   {"t,a,1,7:00:00,\nt,b,2,7:03:00,\n", "", "1112 [25200]", "straight lines"},
		"frequencies":    {"t,a,1,07:00:00,0\nt,b,2,07:03:00,1300\n", "t,08:00:00,09:00:00,1800\n", "1300 [28800 30600]", ""},
		"only frequency": {"", "t,08:00:00,09:00:00,1800\n", "-1 [28800 30600]", "length is unknown"},
	} {
		line, warnings, err := readFeed(t, test.stopTimes, test.frequencies)
		if err != nil {
			t.Fatal(name, err)
		}
		if got := fmt.Sprint(Length(line.Patterns[0]), line.Trips[0].Departures); got != test.want || !strings.Contains(warnings, test.warning) || test.warning == "" && warnings != "" {
			t.Errorf("%s: got %s and %q, want %s and %q", name, got, warnings, test.want, test.warning)
		}
		for day, want := range map[int]bool{2: true, 3: false, 7: true, 8: false, 31: false} {
			if line.Calendars[0].Has(land.DayOf(2026, 11, 1)+land.Day(day-1)) != want {
				t.Errorf("%s: day %d: want %v", name, day, want)
			}
		}
	}
	if _, _, err := readFeed(t, "t,a,1,07:00:00,0\nt,b,2,soon,1\n", ""); !strings.Contains(fmt.Sprint(err), "stop_times.txt: line 3") {
		t.Errorf("got %v", err)
	}
}
