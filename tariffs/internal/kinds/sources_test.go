package kinds_test

import (
	"fmt"
	"strings"
	"testing"

	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/kinds"
)

func TestSourcesThatDisagreeOrMisspell(t *testing.T) {
	d := newDesk(t)
	d.load(kinds.Stops(), d.file("zhv.csv", `Type;DHID;Parent;Name;Latitude;Longitude
Q;de:09377:1:0:1;de:09377:1;Far;48,68;11,61
S;de:09377:2;de:09377:2;Far stop;48,68;11,61
S;de:05914:2007;de:05914:2007;Hagen Hbf;51,362;7,461
`))
	d.load(kinds.Stops(), d.file("stops.txt", `stop_id,stop_name,stop_lat,stop_lon
de:09377:1:0:1,Far,49.986,12.418
de:09377:2:0:1,Far stop,49.986,12.418
de:05914:2007,Hagen,51.37,7.47
`))
	d.wantWarnings(map[string]int{"gtfs and zhv disagree about de:09377:1:0:1 by 157 km": 1, "about de:09377:2:0:1": 1})
	d.wantRows("SELECT stop, floor(km) FROM stop_conflicts", "de:09377:1:0:1 156|de:09377:2 156|de:09377:2:0:1 156")
	known := d.snapshot()
	for id, placed := range map[model.StopID]bool{
		"de:09377:1:0:1": false, "de:09377:2:0:7": false, "de:05914:2007": true, "de:05914:2007;0;1": true, "de:05914: 2007:0:04": true,
		"de:05914:2007_Parent": true, "gen:5914:2007:0:1": true, "Parentde:05914:2007": true, "de_05914_2007_0_1": true,
	} {
		if stop, found := known.Stop(id); !found || stop.Position.Set != placed {
			t.Errorf("%s: found %t, with a position %t", id, found, stop.Position.Set)
		}
	}
	for _, id := range []model.StopID{"de:05914:20071", "de:05914:2007;de:05914:1", "at:5914:2007", "de:05914:2007a"} {
		if _, found := known.Stop(id); found {
			t.Errorf("%s is taken for another stop", id)
		}
	}
	d.load(kinds.Stops(), d.file("own.csv", "stop,lat,lon\nde:09377:1:0:1,49.986,12.418\n"))
	if stop, _ := d.snapshot().Stop("de:09377:1:0:1"); stop.Position.Value.Lat != 49.986 {
		t.Errorf("a table of the user's own settles nothing: %+v", stop)
	}
}

func TestALackingColumnWipesNothing(t *testing.T) {
	d := newDesk(t)
	d.load(kinds.Stops(), d.file("a.csv", "EVA_NR;IFOPT;NAME;Longitude;Latitude\n8099001;de:05913:9001;Old;7,46;51,51\n"))
	d.load(kinds.Stops(), d.file("b.csv", "EVA_NR;IFOPT;NAME\n8099001;de:05913:9001;New\n"))
	d.wantRows("SELECT name, lat, lon FROM stops", "New 51.51 7.46")
	d.load(kinds.Stops(), d.file("c.csv", "EVA_NR;IFOPT;NAME;Laenge;Breite\n8099001;de:05913:9001;New;;\n"))
	d.wantRows("SELECT lat IS NULL FROM stops", "1")

	d.load(kinds.Products(), d.file("d.csv", "product,name,supplement,valid_until\n70:1,Old,yes,2027-01-31\n"))
	d.load(kinds.Products(), d.file("e.csv", "product,name\n70:1,New\n"))
	d.wantRows("SELECT name, supplement, valid_until FROM products", "New true 2027-01-31")

	d.load(kinds.Areas(), d.file("f.csv", "pv,room,zones,name,price_level\n70,5,1|2,Town,A\n"))
	d.load(kinds.Areas(), d.file("g.csv", "pv,room,zones\n70,5,3\n"))
	d.wantRows("SELECT zones, name, price_level FROM rooms", "[3] Town A")
}

func TestGeoNamesPostcodes(t *testing.T) {
	d := newDesk(t)
	d.load(kinds.Postcodes(), d.file("geo.csv", `country_code,zipcode,place,state
DE,80331,A,Bavaria
DE,10115,B,Land Berlin
DE,20095,C,Freie und Hansestadt Hamburg
DE,39104,D,Saxony-Anhalt
AT,5020,E,Bayern
`))
	d.wantWarnings(map[string]int{"is not Germany": 1})
	d.wantRows("SELECT land FROM postcodes ORDER BY postcode", "BE|HH|ST|BY")
}

func TestAWarningForEveryRowIsSummedUp(t *testing.T) {
	d := newDesk(t)
	var rows strings.Builder
	for i := range 30 {
		fmt.Fprintf(&rows, "S%d,Stop,%d,7.4\n", i, 51+i/29*40)
	}
	report := d.load(kinds.Stops(), d.file("a.csv", "stop,name,lat,lon\n"+rows.String()))
	d.wantWarnings(map[string]int{"likewise in all 30 rows": 1, "line 31: the coordinates": 1})
	if report.Warnings != 31 {
		t.Errorf("%d warnings are counted; want 31", report.Warnings)
	}
	d.load(kinds.Stops(), d.file("b.csv", "stop,name\nA1,x\nA2,x\nA3,x\nA4,x\nA5,x\nA6,x\nde:05913:1,x\nA7,x\n"))
	d.wantWarnings(map[string]int{"each of the 6 rows up to line 7": 1, `line 9: "A7"`: 1})
}

func TestProposalsOnlyAdd(t *testing.T) {
	const header, blocked = "ticket,rules,findings,confirmed_by,confirmed_at\n", "SELECT DISTINCT ticket FROM blocklist_spans WHERE blocked_until > '2027-01-01' ORDER BY ticket"
	d := newDesk(t)
	d.load(kinds.Blocklist(), "--as-of=2026-11-01", d.file("a.csv", "ticket\nvdv:1:1\n"))
	d.load(kinds.Blocklist(), "--as-of=2026-11-03", d.file("b.csv", header+"vdv:1:2,forged,f1,,\n"))
	d.load(kinds.Blocklist(), "--as-of=2026-11-02", d.file("c.csv", header+"vdv:1:3,forged,f2,,\n"))
	d.load(kinds.Blocklist(), "--as-of=2026-11-04", "--list=local", d.file("d.csv", header+"vdv:1:4,forged,f3,,\n"))
	d.wantRows(blocked, "vdv:1:1|vdv:1:2|vdv:1:3|vdv:1:4")
	d.load(kinds.Blocklist(), "--as-of=2026-11-05", "--replace", d.dir+"/b.csv")
	d.wantRows(blocked, "vdv:1:1|vdv:1:2|vdv:1:4")
}
