package kinds_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
	"kontrollwerk/tariffs/internal/kinds"
)

func TestDatedProductsAndPrices(t *testing.T) {
	d := newDesk(t)
	d.load(kinds.Products(), "--pv", "VRR", "--column", "name=Artikel", d.file("products.csv",
		"Produkt-Nr;Artikel;Preisstufe;Preis;Gültig bis;Zuschlag\n10570;Einzel;A;3,60;10.11.2026;\n10570;Einzel;B;7,40;10.11.2026;\n10580;Zusatz;;;;ja\nx;Broken;;;;\n"))
	d.wantWarnings(map[string]int{`line 5: column Produkt-Nr: "x" is not a number`: 1})
	d.load(kinds.Prices(), d.file("prices.csv", `product,price_level,price,valid_from,valid_until
70:10570,a,3.80,2026-11-05,
9999,,70.00,2026-11-10,9999-12-31
9999,,71.00,2026-11-10,
70:1,,-1,,
70:2,,1,2026-02-01,2026-01-31
`))
	d.wantWarnings(map[string]int{"line 4: duplicate": 1, "line 5: column price": 1, "line 6: column valid_until": 1})

	s, err := tariffs.In(d.db).Snapshot(t.Context())
	d.check(err)
	single, nationwide := model.ProductID{PV: 70, Number: 10570}, model.ProductID{PV: 77, Number: 9999}
	for _, c := range []struct {
		product model.ProductID
		level   string
		at      time.Time
		want    model.Cents
	}{
		{single, "A", november(4, 23), 360}, {single, "A", november(5, 0), 380}, {single, "b", november(10, 23), 740},
		{single, "B", november(11, 0), 0}, {model.ProductID{PV: 77, Number: 10570}, "A", november(4, 0), 0},
		{nationwide, "", november(9, 23), 6300}, {nationwide, "D", november(10, 0), 7000},
	} {
		if got, known := s.Price(c.product, c.level, c.at); got != c.want || known != (c.want != 0) {
			t.Errorf("%s %s at %s costs %d, %t; want %d", c.product, c.level, c.at, got, known, c.want)
		}
	}
	if _, known := s.Product(single, november(11, 0)); known {
		t.Error("a product is known after its last day")
	}
	if product, _ := s.Product(model.ProductID{PV: 70, Number: 10580}, november(11, 0)); !product.Supplement {
		t.Error("the supplement is none")
	}
	d.wantRefusal("--pv", kinds.Prices(), d.file("no-pv.csv", "product,price\n10570,1\n"))
	d.wantRefusal(`line 3: column price: "1.234" could have`, kinds.Prices(), d.file("unclear.csv", "product,price\n70:5,1\n70:6,1.234\n"))
	d.wantRefusal("line 2: not valid JSON", kinds.Products(), d.file("cut.json", "{\"textmap\":\n[{"))
}

func TestRoomNumbersBelongToTheirPV(t *testing.T) {
	d := newDesk(t)
	d.load(kinds.Areas(),
		d.file("lists.csv", "Tarif;Raumnummer;Waben;ab\nVRR;150597;582, 580;\nVRR;150597;584;15.11.2026\n70;150597;1;\n70;1;580.582;\n77;2;75,011;\n"),
		d.file("rows.csv", "pv,room,zone\n77,150597,\"75,012\"\n77,7,75011.0\n77,150597,75011\n"))
	d.wantWarnings(map[string]int{"line 4: duplicate": 1, "line 5: column Waben": 1, "line 6: column Waben": 1})
	s := d.snapshot()
	for want, find := range map[string]func() (any, bool){
		"{[582 580]  }":     func() (any, bool) { return s.Room(70, 150597, november(14, 23)) },
		"{[584]  }":         func() (any, bool) { return s.Room(70, 150597, november(15, 0)) },
		"{[75012 75011]  }": func() (any, bool) { return s.Room(77, 150597, november(1, 0)) },
		"{[75011]  }":       func() (any, bool) { return s.Room(77, 7, november(1, 0)) },
	} {
		if got, known := find(); fmt.Sprint(got) != want || !known {
			t.Errorf("got %v; want %s", got, want)
		}
	}
	d.wantRefusal("--pv", kinds.Areas(), d.file("names.json", `{"580": "Hagen"}`))
	d.load(kinds.Areas(), d.file("vrr.json", "```json\n// typed\n{\"580\": \"Hagen\", \"x\": 1}\n```"))
	d.wantWarnings(map[string]int{`line 3: "x" is no area code`: 1})
	d.wantRows("SELECT pv, zone, name FROM areas", "70 580 Hagen")
	if got := d.load(kinds.Areas(), d.file("typo.csv", "pv,room,zones,vaild_from\n70,9,1,2026-01-01\n")).String(); !strings.Contains(got, "columns not read: vaild_from") {
		t.Errorf("a misspelt column goes unreported:\n%s", got)
	}
}

const zhvHeader = `"SeqNo";"Type";"DHID";"Parent";"Name";"Latitude";"Longitude";"MunicipalityCode";"Municipality";"DistrictCode";"District";"Description";"Authority";"DelfiName";"THID";"TariffProvider";"LastOperationDate";"SEV"` + "\n"

func zhvRow(kind, dhid, parent, lat, lon string) string {
	return fmt.Sprintf(`"1";"%s";"%s";"%s";"Synthetic; Stop";"%s";"%s";"05914000";"Hagen";"-";"-";"";"VRR";"-";"-";"-";"2025-07-11T00:00:00";"nein"`+"\n", kind, dhid, parent, lat, lon)
}

func TestStopSourcesAreMerged(t *testing.T) {
	d := newDesk(t)
	d.load(kinds.Stops(), d.file("stop.din", "VERSION;STOP_NR;STOP_NAME;STOP_POS_X;STOP_POS_Y;FARE_ZONE1_NR;FARE_ZONE2_NR;GLOBAL_ID;\n 9; 1;Stra\xdfe  ; 7.4; 51.3; 582; 580;de:05914:1 ;\n"))
	d.load(kinds.Stops(), "--replace", d.file("zhv.csv", zhvHeader+
		zhvRow("S", "de:05914:1", "de:05914:1", "51,35", "7,45")+
		zhvRow("Q", "de:05914:1::2", "de:05914:1", "51,36", "7,46")+
		zhvRow("S", "de:05914:2", "de:05914:2", "48,1", "11,5")+
		zhvRow("S", "de:05914:3", "de:05914:3", "7,45", "51,35")+
		zhvRow("S", "de:5914:4_G", "-", "-", "-")))
	d.wantWarnings(map[string]int{"line 4: the coordinates of de:05914:2 (latitude 48.1, longitude 11.5) lie far outside NW": 1, "seem swapped": 1, "read as de:05914:4": 1})
	d.load(kinds.Stops(), d.file("feed/stops.txt", "stop_id,stop_name,stop_lat,stop_lon,parent_station,zone_id\nplatform-7,P,,,de:05914:1,9\nloop,L,51,7,loop2,\nloop2,L,51,7,loop,\n"))
	d.wantWarnings(map[string]int{"malformed DHID": 3})
	d.load(kinds.Stops(), d.file("zones.csv", "dhid;pv;zone\nde:05914:1;WT;75011\nde:05914:1;WT;75012\n"))
	d.wantWarnings(nil)

	s := d.snapshot()
	for id, lat := range map[model.StopID]float64{"de:05914:1": 51.35, "de:05914:1::2": 51.36, "de:05914:1:9:9": 51.35, "platform-7": 51.35} {
		stop, known := s.Stop(id)
		if !known || stop.Position.Value.Lat != lat || !slices.Equal(stop.ZonesOf(70, november(1, 0)), []uint32{582, 580}) ||
			!slices.Equal(stop.ZonesOf(77, november(1, 0)), []uint32{75011, 75012}) {
			t.Errorf("%s is %+v", id, stop)
		}
	}
	if stop, known := s.Stop("de:05914:2"); !known || stop.Position.Set {
		t.Errorf("a far-off position was used: %+v", stop)
	}
	for id, want := range map[model.StopID]bool{"loop": true, "de:05914:10": false, "": false, "0": false} {
		if _, known := s.Stop(id); known != want {
			t.Errorf("%q known: %t", id, known)
		}
	}
}

func TestPostcodesFromASpreadsheet(t *testing.T) {
	d := newDesk(t)
	d.load(kinds.Postcodes(), d.file("plz.csv", "PLZ;AGS;Bundesland\n1067;14612000;\n58089;5914000;NRW\n70173;;Baden-W\xfcrttemberg\n50667;5315000;Hessen\n99999;;Tirol\n"))
	d.wantWarnings(map[string]int{"line 5: column Bundesland": 1, "line 6: column Bundesland": 1})
	d.wantRows("SELECT postcode, land, municipalities FROM postcodes ORDER BY 1", "01067 SN ['14612000']|58089 NW ['05914000']|70173 BW []")
}
