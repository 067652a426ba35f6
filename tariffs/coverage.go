package tariffs

import (
	"cmp"
	"math"
	"slices"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/uic/fcb"
	"kontrollwerk/decode/vdv"
	"kontrollwerk/decode/vdv/nrwefs"
	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
)

// Coverage is where one entitlement is valid: in each of the areas that were added to it.
type Coverage struct {
	// PriceLevel is as the ticket states it, or as its first room's number implies.
	PriceLevel string

	areas     []area
	rooms     []model.RoomNumber
	zones     []uint32
	roomOrg   model.OrgID // the PV of the first room
	roomClass string
}

// area is one list of places. An entitlement is valid in each of its areas.
type area struct {
	org         model.OrgID // the live id of the PV that numbers rooms and zones
	alternative bool
	lands       land.Set // whole Länder
	rooms       []model.RoomNumber
	zones       []uint32
	// complete says that lands, rooms and zones are all of the area. A route's ends are not.
	complete bool
}

var nationwide = []area{{org: OrgNationwide, lands: land.Germany, complete: true}}

// SetNationwide makes the entitlement valid in all of Germany, whatever areas it names.
func (c *Coverage) SetNationwide() { c.areas = nationwide }

// Count is the number of areas, and how many of them are all of Germany.
func (c *Coverage) Count() (areas, allOfGermany int) {
	for i := range c.areas {
		if c.areas[i].lands == land.Germany {
			allOfGermany++
		}
	}
	return len(c.areas), allOfGermany
}

// Add adds the areas of another entitlement.
func (c *Coverage) Add(other *Coverage) {
	for _, a := range other.areas {
		c.add(a)
	}
}

// AddRoom adds the area of a PV's room number.
func (c *Coverage) AddRoom(pv model.OrgID, room model.RoomNumber) {
	c.add(area{org: LiveOrg(pv), rooms: []model.RoomNumber{room}, complete: true}.withLands())
}

// WithReported is a copy with the room and price level that a terminal reports, where the ticket
// itself gives none. A record names one room of what may be several, so it can pass a check of
// the area and never fail one.
func (c *Coverage) WithReported(pv model.OrgID, room model.RoomNumber, priceLevel string) Coverage {
	completed := *c
	if room != 0 && len(c.rooms) == 0 {
		completed.areas, completed.rooms = slices.Clip(c.areas), nil // other controls share c
		completed.add(area{org: LiveOrg(pv), rooms: []model.RoomNumber{room}}.withLands())
	}
	completed.PriceLevel = cmp.Or(c.PriceLevel, priceLevel, completed.PriceLevel)
	return completed
}

// AddCardText adds the area that the text of a card in the NRW-KA-EFS layout names.
func (c *Coverage) AddCardText(pv model.OrgID, text string) {
	fields := nrwefs.SplitText(text)
	if room, found := fields.Room(); found {
		c.AddRoom(pv, model.RoomNumber(room))
	} else if fields.PriceLevel == "NRW-Netz" {
		c.add(area{org: LiveOrg(pv), lands: land.Of(land.NW), complete: true})
	}
}

// AddVDV adds the lists of tags DC and D9, the original area first. A ticket of DB Regio also
// gets the Länder that it covers beside the one it names.
func (c *Coverage) AddVDV(product model.ProductID, lists []vdv.AreaList) {
	for _, alternative := range [...]bool{false, true} {
		for _, list := range lists {
			// Variant I names a pupil's way to school for the inspector to judge. A second
			// list gives the area for machines.
			if list.Alternative != alternative || list.Type.Variant() == "I" || len(list.IDs)+len(list.Rest) == 0 {
				continue
			}
			c.add(areaOf(list, LiveOrg(product.PV)))
		}
	}
	if ticket, known := dbRegioTicketOf(product); known {
		c.add(area{org: OrgNationwide, lands: ticket.lands, complete: true})
	}
}

// AddFCB takes the zones that a NUTS code or a VDV organisation names. Routes and other
// carriers' zones cannot be compared with a stop, and leave the area open.
func (c *Coverage) AddFCB(regions []fcb.RegionalValidityType) {
	for _, region := range regions {
		var a area
		if zones := region.Zones; zones != nil {
			a = zoneArea(zones)
		}
		c.add(a)
	}
}

func zoneArea(zones *fcb.ZoneType) area {
	if lands := land.OfNUTS(zones.NutsCode.Value); lands != 0 {
		return area{org: OrgNationwide, lands: lands, complete: true}
	}
	org, isVDV := uic.VDVOrg(zones.CarrierIA5.Value)
	if !isVDV {
		return area{}
	}
	a := area{org: LiveOrg(model.OrgID(org))}
	for _, id := range zones.ZoneID {
		if id > 0 && id <= math.MaxUint32 {
			a.zones = append(a.zones, uint32(id))
		}
	}
	a.complete = len(a.zones) == len(zones.ZoneID) && len(a.zones) > 0
	return a.withLands()
}

func (c *Coverage) add(a area) {
	c.areas = append(c.areas, a)
	if len(c.rooms) == 0 && len(a.rooms) > 0 {
		scheme := DescribeRoom(a.org, a.rooms[0])
		c.roomOrg, c.roomClass, c.PriceLevel = a.org, scheme.Class, scheme.PriceLevel
		if a.org == OrgWT {
			c.roomClass += westphalianReach(a.zones)
		}
	}
	c.rooms = append(c.rooms, a.rooms...)
	c.zones = append(c.zones, a.zones...)
}

// westphalianReach says whether a relation's zones stay within one Kreis or Kooperationsraum.
func westphalianReach(zones []uint32) string {
	if len(zones) == 0 {
		return ""
	}
	first, reach := DescribeZone(OrgWT, zones[0]).Parent, "_in_kreis"
	for _, zone := range zones {
		switch kreis := DescribeZone(OrgWT, zone).Parent; {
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
	a := area{org: LiveOrg(model.OrgID(list.Org)), alternative: list.Alternative}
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
	case OrgNationwide:
		for _, room := range a.rooms {
			a.zones = append(a.zones, uint32(room))
		}
		for _, id := range a.zones {
			lands := land.OfVDVArea(id)
			a.lands |= lands
			a.complete = a.complete && lands != 0
		}
		a.rooms, a.zones = nil, nil
	case OrgDBFern, OrgDBRegio:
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
	return DescribeRoom(a.org, room).Class == RoomClassLandWide
}
