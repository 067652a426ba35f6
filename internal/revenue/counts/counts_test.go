package counts

import (
	"archive/zip"
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/internal/store"
	"kontrollwerk/internal/store/importer"
	"kontrollwerk/internal/store/storetest"
	"kontrollwerk/internal/tabular"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var (
	november  = must(berlin.ParseMonth("2026-11"))
	anyScheme = must(scheme.Parse("scheme", "pools: [{name: p, split: {by: usage}}]"))
)

type files map[string]string

func (f files) folder(t *testing.T) string {
	dir := t.TempDir()
	for name, content := range f {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func (f files) zipped() files {
	var buffer bytes.Buffer
	archive := zip.NewWriter(&buffer)
	for name, content := range f {
		must(must(archive.Create("feed/" + name)).Write([]byte(content)))
	}
	must(0, archive.Close())
	return files{"feed.zip": buffer.String()}
}

// load imports for operator 901, and returns the warnings.
func load(t *testing.T, db *store.Store, kind importer.Kind, path string) (warnings string) {
	t.Helper()
	options := importer.Options{Paths: []string{path}, Tables: tabular.Options{Set: map[string]string{"operator": "901"}}}
	options.Warn = func(w importer.Warning) { warnings += w.Message + "\n" }
	if _, err := importer.Import(t.Context(), db, kind, options); err != nil {
		t.Fatal(err)
	}
	return warnings
}

func monthText(t *testing.T, db *store.Store) string {
	month := must(Load(t.Context(), db, november, anyScheme, &register.Register{}))
	var texts []string
	for _, c := range month.Counts {
		texts = append(texts, fmt.Sprintf("%s/%s %s: %d of %d trips, %d, %g km", c.Operator, c.Line, c.Period, c.Trips.Counted, c.Trips.Run, c.Boardings, c.PersonKM))
	}
	for _, gap := range month.Gaps {
		texts = append(texts, fmt.Sprint(gap.Lack, " ", gap.Trips))
	}
	return strings.Join(texts, "; ")
}

// Two trips run on each of November's 21 weekdays, over 1 km and then 2 km.
var feed = files{
	"agency.txt":   "agency_id,agency_name\nS,Stadtwerke\n",
	"routes.txt":   "route_id,route_short_name\nr1,U42\n",
	"calendar.txt": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\nw,1,1,1,1,1,0,0,20261001,20261231\n",
	"trips.txt":    "route_id,service_id,trip_id\nr1,w,t1\nr1,w,t2\n",
	"stops.txt":    "stop_id,stop_lat,stop_lon\na,51.000,7\nb,51.008,7\nc,51.024,7\n",
	"stop_times.txt": "trip_id,stop_id,stop_sequence,departure_time,shape_dist_traveled\n" +
		"t1,a,1,07:00:00,0\nt1,b,2,07:03:00,1\nt1,c,3,07:09:00,3\nt2,a,1,08:00:00,0\nt2,b,2,08:03:00,1\nt2,c,3,08:09:00,3\n",
}

func journeyXML(id, hour, element string, counts ...int) string {
	text := fmt.Sprintf(`<PassengerCountingServiceJourney><HeaderServiceJourney><ServiceJourneyID>%s</ServiceJourneyID>
		<ServiceJourneyDepartureTime>2026-11-03T%s:00:00+01:00</ServiceJourneyDepartureTime><Line><LineRef><Value>r1</Value></LineRef></Line>
		</HeaderServiceJourney><PassengerCountingMessage>`, id, hour)
	for i := range len(counts) / 2 {
		text += fmt.Sprintf(`<PassengerCountingEvent><StopInformation><StopRef><Value>%c</Value></StopRef></StopInformation><CountingArea><%s>
			<Count><ObjectClass>Adult</ObjectClass><In><Value>%d</Value></In><Out><Value>%d</Value></Out></Count>
			<Count><ObjectClass>Bike</ObjectClass><In><Value>1</Value></In><Out><Value>1</Value></Out></Count>
			</%[2]s></CountingArea></PassengerCountingEvent>`, 'a'+i, element, counts[2*i], counts[2*i+1])
	}
	return text + "</PassengerCountingMessage></PassengerCountingServiceJourney>"
}

// Each format has the same two trips: 12 boardings and 26 km, and 20 and 60.
func TestFormatsAgree(t *testing.T) {
	db := storetest.Open(t)
	ride := files{"board_alight.txt": "trip_id,stop_id,stop_sequence,record_use,boardings,alightings,service_date\n" +
		"t1,a,1,0,10,0,20261103\nt2,c,3,0,0,20,20261103\nt1,c,3,0,0,8,20261103\nt1,b,2,0,2,4,20261103\nt2,a,1,0,20,0,20261103\n"}
	for name, content := range feed {
		ride[name] = content
	}
	for name, delivery := range map[string]files{
		"own table": {"counts.csv": "Datum;Linie;Fahrt;Haltestelle;Einsteiger;Aussteiger\n" +
			"03.11.2026;U 42;t1;a;10;0\n03.11.2026;;t1;b;2;4\n03.11.2026;U 42;t1;c;0;8\n03.11.2026;U 42;t2;a;20;0\n03.11.2026;U 42;t2;b;0;0\n03.11.2026;U 42;t2;c;0;20\n"},
		"GTFS-ride": ride.zipped(),
		"TIDES": {
			"stop_visits.csv": "service_date,trip_id_performed,trip_stop_sequence,distance,boarding_1,alighting_1,boarding_2,alighting_2,departure_load\n" +
				"2026-11-03,x,1,NA,6,0,4,0,10\n2026-11-03,x,2,1000,2,1,0,3,8\n2026-11-03,x,3,2000,0,8,,,0\n2026-11-03,y,1,,20,0,,,20\n2026-11-03,y,2,3000,0,0,0,20,0\n",
			"trips_performed.csv": "service_date,trip_id_performed,vehicle_id,trip_id_scheduled,route_id,operator_id,trip_type\n2026-11-03,x,7,t1,r1,d1,In service\n2026-11-03,y,7,t2,r1,d1,In service\n",
		},
		"TIDES with loads": {"stop_visits.csv": "service_date,trip_id_performed,trip_stop_sequence,boarding_1,departure_load\n" +
			"2026-11-03,t1,1,10,10\n2026-11-03,t1,2,2,8\n2026-11-03,t1,3,0,0\n2026-11-03,t2,1,20,20\n2026-11-03,t2,3,0,0\n"},
		"VDV 457-3": {
			"1.xml": `<?xml version="1.0" encoding="ISO-8859-1"?><Response>` + journeyXML("t1", "07", "CountingAfterClearing", 10, 0, 2, 4, 0, 8) + "</Response>",
			"2.xml": "<Response>" + journeyXML("t1", "07", "Counting", 11, 0, 2, 4, 0, 9) + journeyXML("t2", "08", "Counting", 20, 0, 0, 0, 0, 20) + "</Response>",
		},
	} {
		must(0, db.Exec(t.Context(), "TRUNCATE TABLE import_rows"))
		warnings := ""
		if name != "GTFS-ride" {
			warnings = load(t, db, timetable.Kind(), feed.folder(t))
		}
		warnings += load(t, db, Kind(), delivery.folder(t))
		if got, want := monthText(t, db), "901/U42 weekday: 2 of 42 trips, 672, 1806 km"; got != want || warnings != "" {
			t.Errorf("%s: got %s, want %s\n%s", name, got, want, warnings)
		}
	}

	// A trip that cannot be balanced, or has a row that cannot be read, is as if it was not counted.
	warnings := load(t, db, Kind(), files{"counts.csv": "date,trip,stop,boardings,alightings\n" +
		"2026-11-04,t1,a,90,0\n2026-11-04,t1,c,0,20\n2026-11-04,t2,a,9,0\n2026-11-04,t2,b,many,0\n2026-11-04,t2,c,0,9\n"}.folder(t))
	got, want := monthText(t, db), "901/U42 weekday: 2 of 42 trips, 672, 1806 km; unusable_trips 2"
	if got != want || !strings.Contains(warnings, "cannot be balanced: 90 boardings and 20 alightings") || !strings.Contains(warnings, `"many"`) {
		t.Errorf("got %s, want %s\n%s", got, want, warnings)
	}
}

func TestBalancedTripsEndEmptyAndNeverCarryLessThanNobody(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for range 3000 {
		visits, load, boarded, drift := make([]Visit, 2+random.IntN(12)), 0, 0, random.IntN(2)
		var want []float64
		for i := range visits {
			off, on := random.IntN(load+1), random.IntN(15)
			if i == len(visits)-1 {
				off, on = load, 0
			}
			load, boarded = load+on-off, boarded+on
			visits[i], want = Visit{On: float64(on + drift*random.IntN(2)), Off: float64(off + drift*random.IntN(3))}, append(want, float64(load))
		}
		boardings, loads, fault := balance(visits, 10)
		switch {
		case fault != "" && drift == 1 && boarded == 0:
		case fault != "" && drift == 1 && len(visits) < 4:
		case fault != "" || slices.Min(loads) < 0 || loads[len(loads)-1] > 1e-6:
			t.Fatalf("%v: loads %v %s", visits, loads, fault)
		case drift == 0 && (math.Abs(boardings-float64(boarded)) > 1e-6 || !slices.EqualFunc(loads, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 })):
			t.Fatalf("%v needs no balancing, but has %v boardings and the loads %v", visits, boardings, loads)
		}
	}
}
