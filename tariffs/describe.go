package tariffs

import (
	"cmp"
	"strconv"
	"time"

	"kontrollwerk/schemas/model"
)

// Describe fills in a judgement's rooms, zones and price level, and names the areas that the
// master data lacks.
func (s *Snapshot) Describe(c *Coverage, at time.Time, out *model.Judgement) {
	out.Rooms, out.Zones, out.RoomClass, out.PriceLevel = c.rooms, c.zones, c.roomClass, c.PriceLevel
	if len(c.rooms) > 0 {
		room, known := s.Room(c.roomOrg, c.rooms[0], at)
		out.Room, out.RoomKnown = c.rooms[0], known || c.roomClass == RoomClassLandWide
		out.PriceLevel = cmp.Or(out.PriceLevel, room.PriceLevel)
		if c.roomOrg == OrgVRR {
			out.PriceLabel = VRRPriceLabel(out.Room, room.PriceLevel, room.Zones)
		}
	}
	for i := range c.areas {
		out.UnknownAreas = s.appendUnknown(out.UnknownAreas, &c.areas[i], at)
	}
}

func (s *Snapshot) appendUnknown(names []string, a *area, at time.Time) []string {
	for _, room := range a.rooms {
		if _, known := s.imported.Room(a.org, room, at); !known && !a.isLandWide(room) {
			names = appendName(names, "room:", a.org, uint32(room))
		}
	}
	for _, zone := range a.zones {
		if _, known := s.imported.Area(a.org, zone, at); !known {
			names = appendName(names, "zone:", a.org, zone)
		}
	}
	return names
}

func appendName(names []string, kind string, org model.OrgID, number uint32) []string {
	var buffer [32]byte
	name := strconv.AppendUint(append(buffer[:0], kind...), uint64(org), 10)
	name = strconv.AppendUint(append(name, ':'), uint64(number), 10)
	for _, listed := range names {
		if listed == string(name) {
			return names
		}
	}
	return append(names, string(name))
}
