package tariffs

import (
	"strconv"
	"strings"

	"kontrollwerk/schemas/model"
)

// RoomScheme is what a room number says by itself, through its PV's numbering.
type RoomScheme struct {
	// Class is the kind of area. It is empty for a number outside the PV's scheme.
	Class string
	// PriceLevel is empty where the number does not tell.
	PriceLevel string
}

// RoomClassLandWide is the class of the NRW tariff's rooms that cover the whole Land.
const RoomClassLandWide = "nrw_wide"

type roomRange struct {
	pv          model.OrgID
	first, last model.RoomNumber
	scheme      RoomScheme
}

// The first range that holds a number describes it. VRR's table gives 130XXX for level C
// and 110XXX for A, and its text the wider ranges that are used here.
var roomRanges = []roomRange{
	{OrgVRR, 109000, 109999, RoomScheme{"kreis", ""}},
	{OrgVRR, 100000, 108999, RoomScheme{"two_waben_pass", "A"}},
	{OrgVRR, 110000, 119999, RoomScheme{"tarifgebiet", "A"}},
	{OrgVRR, 120000, 129999, RoomScheme{"pass", "B"}},
	{OrgVRR, firstVRRRegion, lastVRRRegion, RoomScheme{"region", "C"}},
	{OrgVRR, 130000, 139999, RoomScheme{"pass", "C"}},
	{OrgVRR, 140000, 140999, RoomScheme{"all_tickets", "D"}},
	{OrgVRR, 150000, 150999, RoomScheme{"all_tickets", "D"}},
	{OrgVRR, 160000, 160999, RoomScheme{"two_waben_cash", "A"}},
	{OrgVRR, 180000, 180999, RoomScheme{"cash", "B"}},
	{OrgVRR, 190000, 190999, RoomScheme{"cash", "C"}},

	{OrgVRS, 200000, 299999, RoomScheme{"relation", ""}},

	{OrgAVV, 300000, 309999, RoomScheme{"cash", ""}},
	{OrgAVV, 327000, 327999, RoomScheme{"short_trip", "K"}},
	{OrgAVV, 328000, 328999, RoomScheme{"adjacent_short_trip_zones", "1"}},
	{OrgAVV, 360000, 369999, RoomScheme{"pass", ""}},
	{OrgAVV, 370000, 379999, RoomScheme{"regiokarte", ""}},
	{OrgAVV, 380000, 389999, RoomScheme{"network", ""}},
	{OrgAVV, 390000, 399999, RoomScheme{"other", ""}},

	{OrgNRW, 901001, 901001, RoomScheme{RoomClassLandWide, ""}},
	{OrgNRW, 902001, 902001, RoomScheme{RoomClassLandWide, ""}},
	{OrgNRW, 904001, 904001, RoomScheme{RoomClassLandWide, ""}},
	{OrgNRW, 905001, 905001, RoomScheme{RoomClassLandWide, ""}}, // not in the specification, but in the zuegli decoder
	{OrgNRW, 1, 1<<24 - 1, RoomScheme{"relation", ""}},

	{OrgWT, 150597, 158157, RoomScheme{"relation", ""}},
	{OrgWT, 1000000, 9999999, RoomScheme{"relation", ""}},
}

const firstVRRRegion, lastVRRRegion = 133101, 133119

// DescribeRoom reads a room number by the scheme of the PV that gave it out.
func DescribeRoom(pv model.OrgID, room model.RoomNumber) RoomScheme {
	pv = LiveOrg(pv)
	for i := range roomRanges {
		if r := &roomRanges[i]; r.pv == pv && r.first <= room && room <= r.last {
			return r.scheme
		}
	}
	return RoomScheme{}
}

var vrrKreise = [...]string{"RE", "EN", "ME", "NE", "VIE", "KLE", "WES"}

// VRRPriceLabel is VRR's official name of a room's price level, such as "A3 36", "B 45" or
// "C 19". level and zones come from the room list and may be missing; the first zone is the
// central or start Tarifgebiet. Without them the label is as much as the number tells.
func VRRPriceLabel(room model.RoomNumber, level string, zones []uint32) string {
	scheme := DescribeRoom(OrgVRR, room)
	if level = strings.TrimRight(level, "_ "); level == "" {
		level = scheme.PriceLevel
	}
	switch {
	case room > 109000 && int(room-109000) <= len(vrrKreise):
		return "Kreis " + vrrKreise[room-109001]
	case scheme.Class == "region":
		return level + " " + strconv.Itoa(int(room-firstVRRRegion)+1)
	case scheme.PriceLevel == "" || scheme.PriceLevel == "D":
		return level
	case strings.HasPrefix(scheme.Class, "two_waben"):
		return withNumbers(level, zones, 2)
	case scheme == RoomScheme{"pass", "C"}:
		return withNumbers(level, tarifgebiete(zones), 2)
	}
	return withNumbers(level, tarifgebiete(zones), 1)
}

// tarifgebiete lists the VRR Tarifgebiete of the zones, in order and without direct repeats.
func tarifgebiete(zones []uint32) []uint32 {
	var areas []uint32
	for _, zone := range zones {
		switch scheme := DescribeZone(OrgVRR, zone); scheme.Level {
		case "wabe":
			zone = scheme.Parent
		case "tarifgebiet":
		default:
			continue
		}
		if len(areas) == 0 || areas[len(areas)-1] != zone {
			areas = append(areas, zone)
		}
	}
	return areas
}

func withNumbers(level string, numbers []uint32, most int) string {
	parts := []string{level}
	for _, number := range numbers[:min(most, len(numbers))] {
		parts = append(parts, strconv.FormatUint(uint64(number), 10))
	}
	return strings.Join(parts, " ")
}

// ZoneScheme is what a zone number says by itself.
type ZoneScheme struct {
	// Level is the kind of zone. It is empty for a number outside the PV's scheme, and for
	// all zones of a PV whose scheme is not known. Only zones of one level can be compared.
	Level string
	// Parent is the Tarifgebiet of a VRR Wabe, or the Kreis of a WT zone: its first two
	// digits, the Kooperationsraum and the Kreis within it. It is 0 for other zones.
	Parent uint32
}

// DescribeZone reads a zone number by the scheme of the PV that gave it out.
func DescribeZone(pv model.OrgID, zone uint32) ZoneScheme {
	within := func(first, last uint32) bool { return first <= zone && zone <= last }
	switch pv = LiveOrg(pv); {
	case pv == OrgVRR && within(100, 999):
		return ZoneScheme{Level: "wabe", Parent: zone / 10}
	case pv == OrgVRR && within(1, 97), // 98 and 99 mark tickets that have no area in VRR
		pv == OrgVRS && within(1000, 9999),
		pv == OrgAVV && within(1000, 9999),
		pv == OrgNRW && within(10000, 99999):
		return ZoneScheme{Level: "tarifgebiet"}
	case pv == OrgAVV && within(100, 999):
		return ZoneScheme{Level: "short_trip_zone"}
	case pv == OrgWT && within(1000, 99999) && zone/1000%10 != 0:
		return ZoneScheme{Level: "zone", Parent: zone / 1000}
	}
	return ZoneScheme{}
}
