package judge

import (
	"slices"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

var nationwide = []area{{org: tariffs.OrgNationwide, lands: land.Germany, complete: true}}

// addAreas takes over the lists of tags DC and D9, the original area first.
func (e *entitlement) addAreas(lists []vdv.AreaList) {
	for _, alternative := range [...]bool{false, true} {
		for _, list := range lists {
			// Variant I names a pupil's way to school for the inspector to judge. A second
			// list gives the area for machines.
			if list.Alternative != alternative || list.Type.Variant() == "I" || len(list.IDs)+len(list.Rest) == 0 {
				continue
			}
			e.addArea(areaOf(list, tariffs.LiveOrg(e.Product.PV)))
		}
	}
}

func (e *entitlement) addArea(a area) {
	e.areas = append(e.areas, a)
	if len(e.rooms) == 0 && len(a.rooms) > 0 {
		scheme := tariffs.DescribeRoom(a.org, a.rooms[0])
		e.roomOrg, e.roomClass, e.priceLevel = a.org, scheme.Class, scheme.PriceLevel
		if a.org == tariffs.OrgWT {
			e.roomClass += westphalianReach(a.zones)
		}
	}
	e.rooms = append(e.rooms, a.rooms...)
	e.zones = append(e.zones, a.zones...)
}

// westphalianReach says whether a relation's zones stay within one Kreis or Kooperationsraum.
func westphalianReach(zones []uint32) string {
	if len(zones) == 0 {
		return ""
	}
	first, reach := tariffs.DescribeZone(tariffs.OrgWT, zones[0]).Parent, "_in_kreis"
	for _, zone := range zones {
		switch kreis := tariffs.DescribeZone(tariffs.OrgWT, zone).Parent; {
		case kreis == 0 || kreis/10 != first/10:
			return ""
		case kreis != first:
			reach = "_in_kooperationsraum"
		}
	}
	return reach
}

func areaOf(list vdv.AreaList, pv model.OrgID) area {
	roles := list.Roles()
	a := area{org: tariffs.LiveOrg(model.OrgID(list.Org)), alternative: list.Alternative}
	if a.org == 0 {
		a.org = pv
	}
	for _, room := range roles.Rooms {
		if room != 0 {
			a.rooms = append(a.rooms, model.RoomNumber(room))
		}
	}
	a.zones = slices.Concat([]uint32{roles.From, roles.To}, roles.Vias, roles.Points)
	a.zones = slices.DeleteFunc(a.zones, func(zone uint32) bool { return zone == 0 })
	enumerates := list.Type.Variant() == "D" || list.Type.Variant() == "H"
	a.complete = len(a.rooms) > 0 || enumerates && len(a.zones) > 0
	return a.withLands()
}

// withLands turns the ids that stand for Germany or a whole Land into Länder.
func (a area) withLands() area {
	switch a.org {
	case tariffs.OrgNationwide:
		for _, room := range a.rooms {
			a.zones = append(a.zones, uint32(room))
		}
		for _, id := range a.zones {
			lands := land.OfVDVArea(id)
			a.lands |= lands
			a.complete = a.complete && lands != 0
		}
		a.rooms, a.zones = nil, nil
	case tariffs.OrgDBFern, tariffs.OrgDBRegio:
		// A station's number stands for its city, whose zones only an imported room can give.
		for _, station := range a.zones {
			a.rooms = append(a.rooms, model.RoomNumber(station))
		}
		a.zones = nil
	}
	if slices.ContainsFunc(a.rooms, a.isLandWide) {
		a.lands |= land.Of(land.NW)
	}
	return a
}

func (a area) isLandWide(room model.RoomNumber) bool {
	return tariffs.DescribeRoom(a.org, room).Class == tariffs.RoomClassLandWide
}
