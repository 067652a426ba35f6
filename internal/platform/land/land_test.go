package land

import (
	"slices"
	"testing"
	"time"
)

func TestLandOfAStop(t *testing.T) {
	for stop, want := range map[string]Land{
		"de:05914:2007": NW, "de:5962:425": NW, "DE:09162:6:1:2": BY, "de:16051:1_G": TH, "de:01002:1": SH,
		"de:17000:1": 0, "de:00123:1": 0, "de:0591x:1": 0, "de:591:1": 0, "ch:23005:6": 0, "8000142": 0, "": 0,
	} {
		if got := OfStop(stop); got != want {
			t.Errorf("%q: Land %d, want %d", stop, got, want)
		}
	}
}

// The VDV ids are those in DB's real Länder-Tickets.
func TestAreaCodes(t *testing.T) {
	for id, want := range map[uint32]Set{0: 0, 1: Germany, 2: Of(BW), 3: Of(BY), 12: Of(RP), 13: Of(SL), 15: Of(ST), 16: Of(SH), 17: Of(TH), 18: 0} {
		if got := OfVDVArea(id); got != want {
			t.Errorf("VDV area %d: %b, want %b", id, got, want)
		}
	}
	for code, want := range map[string]Set{"DE": Germany, "DE1": Of(BW), "DEA": Of(NW), "DEG": Of(TH), "DE12": 0, "FR": 0, "A": 0, "": 0} {
		if got := OfNUTS(code); got != want {
			t.Errorf("NUTS %q: %b, want %b", code, got, want)
		}
	}
}

func TestBordersHaveTwoSides(t *testing.T) {
	for a := SH; a <= TH; a++ {
		for b := SH; b <= TH; b++ {
			if Of(a).WithNeighbours().Has(b) != Of(b).WithNeighbours().Has(a) {
				t.Errorf("Länder %d and %d disagree on their border", a, b)
			}
		}
	}
}

func TestEaster(t *testing.T) {
	for _, date := range []string{"1981-04-19", "2008-03-23", "2011-04-24", "2019-04-21", "2024-03-31", "2025-04-20", "2026-04-05", "2027-03-28", "2038-04-25", "2049-04-18", "2285-03-22"} {
		want, _ := time.Parse(time.DateOnly, date)
		if got := easter(want.Year()); got != DayOf(want.Date()) {
			t.Errorf("got %s, want %s", got.midnight().Format(time.DateOnly), date)
		}
	}
	if !DayOf(2026, time.February, 16).IsRosenmontag() || DayOf(2026, time.February, 9).IsRosenmontag() {
		t.Error("Rosenmontag 2026 is 16 February")
	}
}

func TestHolidaysOf2026(t *testing.T) {
	national := []string{"01-01", "04-03", "04-06", "05-01", "05-14", "05-25", "10-03", "12-25", "12-26"}
	for land, own := range map[Land][]string{
		BW: {"01-06", "06-04", "11-01"}, BY: {"01-06", "06-04", "11-01"}, BE: {"03-08"}, BB: {"04-05", "05-24", "10-31"},
		HB: {"10-31"}, HH: {"10-31"}, HE: {"06-04"}, MV: {"03-08", "10-31"}, NI: {"10-31"}, NW: {"06-04", "11-01"},
		RP: {"06-04", "11-01"}, SL: {"06-04", "08-15", "11-01"}, SN: {"10-31", "11-18"}, ST: {"01-06", "10-31"},
		SH: {"10-31"}, TH: {"09-20", "10-31"},
	} {
		var got []string
		for day := DayOf(2026, time.January, 1); day < DayOf(2027, time.January, 1); day++ {
			if day.Holiday().Has(land) {
				got = append(got, day.midnight().Format("01-02"))
			}
		}
		if want := slices.Sorted(slices.Values(slices.Concat(national, own))); !slices.Equal(got, want) {
			t.Errorf("Land %d: %v, want %v", land, got, want)
		}
	}
}

func TestHolidaysKeepTheirYears(t *testing.T) {
	if DayOf(2017, time.October, 31).Holiday() != Germany || DayOf(2016, time.October, 31).Holiday().Has(NI) {
		t.Error("Reformationstag was national in 2017, and no holiday in Niedersachsen before")
	}
}
