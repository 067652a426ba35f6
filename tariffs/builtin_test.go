package tariffs

import (
	"testing"
	"time"

	"kontrollwerk/schemas/model"
)

func TestTariffOfAProduct(t *testing.T) {
	for text, want := range map[string]model.Tariff{
		"70:10610": "VRR", "32838:10610": "VRR", "77:10002": "WT", "102:20011": "VRS", "6072:10002": "AVV",
		"6212:10002": "NRW", "39030:2000": "DB", "70:9995": "Deutschlandticket", "3000:9999": "Deutschlandticket", "3000:1": "",
	} {
		product, _ := model.ParseProductID(text)
		if got := TariffOf(product); got != want {
			t.Errorf("%s: %q, want %q", text, got, want)
		}
	}
}

func TestRoomNumbersBelongToTheirPV(t *testing.T) {
	for _, c := range []struct {
		pv   model.OrgID
		room model.RoomNumber
		want RoomScheme
	}{
		{70, 100010, RoomScheme{"two_waben_pass", "A"}}, {70, 109003, RoomScheme{"kreis", ""}},
		{70, 133107, RoomScheme{"region", "C"}}, {70, 130001, RoomScheme{"pass", "C"}}, {70, 180010, RoomScheme{"cash", "B"}},
		{70, 150597, RoomScheme{"all_tickets", "D"}}, {77, 150597, RoomScheme{"relation", ""}}, {70, 170001, RoomScheme{}},
		{102, 200010, RoomScheme{"relation", ""}}, {102, 133107, RoomScheme{}}, {6072, 300010, RoomScheme{"cash", ""}},
		{6072, 327001, RoomScheme{"short_trip", "K"}}, {6212, 901001, RoomScheme{"nrw_wide", ""}}, {6212, 900081, RoomScheme{"relation", ""}},
		{32838, 120001, RoomScheme{"pass", "B"}},
	} {
		if got := DescribeRoom(c.pv, c.room); got != c.want {
			t.Errorf("%d:%d: %v, want %v", c.pv, c.room, got, c.want)
		}
	}
}

func TestVRRPriceLabels(t *testing.T) {
	for _, c := range []struct {
		room  model.RoomNumber
		level string
		zones []uint32
		want  string
	}{
		{110036, "A3", []uint32{360, 362}, "A3 36"}, {120045, "B_", []uint32{450, 352}, "B 45"}, {133119, "", nil, "C 19"},
		{100010, "A2", []uint32{580, 582}, "A2 580 582"}, {130002, "C_", []uint32{580, 582, 37, 38}, "C 58 37"},
		{190058, "C_", []uint32{58, 37}, "C 58"}, {140001, "D_", []uint32{58}, "D"}, {109002, "", nil, "Kreis EN"},
		{120045, "", nil, "B"}, {170001, "", nil, ""},
	} {
		if got := VRRPriceLabel(c.room, c.level, c.zones); got != c.want {
			t.Errorf("room %d: %q, want %q", c.room, got, c.want)
		}
	}
}

func TestZoneNumbers(t *testing.T) {
	for _, c := range []struct {
		pv   model.OrgID
		zone uint32
		want ZoneScheme
	}{
		{70, 580, ZoneScheme{"wabe", 58}}, {70, 58, ZoneScheme{"tarifgebiet", 0}}, {70, 98, ZoneScheme{}},
		{77, 75011, ZoneScheme{"zone", 75}}, {77, 70011, ZoneScheme{}}, {102, 2100, ZoneScheme{"tarifgebiet", 0}}, {102, 11201, ZoneScheme{}},
	} {
		if got := DescribeZone(c.pv, c.zone); got != c.want {
			t.Errorf("%d:%d: %v, want %v", c.pv, c.zone, got, c.want)
		}
	}
}

func TestBuiltinPricesChangeAtGermanMidnight(t *testing.T) {
	for _, c := range []struct {
		product uint32
		start   string
		want    model.Cents
	}{
		{9999, "2023-04-30T21:59:59Z", 0}, {9999, "2023-04-30T22:00:00Z", 4900}, {9999, "2024-12-31T22:59:59Z", 4900},
		{9999, "2024-12-31T23:00:00Z", 5800}, {9999, "2026-11-01T00:00:00Z", 6300}, {9998, "2025-02-27T09:11:00Z", 5510},
		{9998, "2026-01-01T00:00:00Z", 5985}, {9999, "2027-01-01T00:00:00Z", 0}, {10610, "2026-01-01T00:00:00Z", 0},
	} {
		start, _ := time.Parse(time.RFC3339, c.start)
		if got, known := BuiltinPrice(model.ProductID{PV: 70, Number: c.product}, start); got != c.want || known != (c.want != 0) {
			t.Errorf("%d from %s: %d, %t; want %d", c.product, c.start, got, known, c.want)
		}
	}
}
