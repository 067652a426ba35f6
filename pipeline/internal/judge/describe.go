package judge

import (
	"cmp"
	"strconv"
	"time"

	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
	"kontrollwerk/tariffs/masterdata"
)

// describe fills in the entitlement that the row is about, and what the master data adds to it.
func (j *Judge) describe(e *entitlement, at time.Time, out *model.Judgement) {
	out.Ticket, out.Tickets, out.Product, out.Seller, out.Tariff = e.tickets[0], e.tickets, e.Product, e.seller, e.tariff
	out.ValidFrom, out.ValidUntil, out.IssuedAt, out.Price = e.ValidFrom, e.ValidUntil, e.issuedAt, e.price
	out.Rooms, out.Zones, out.RoomClass, out.PriceLevel, out.EAVCode = e.rooms, e.zones, e.roomClass, e.priceLevel, e.eavCode
	out.IssuingSAM, out.Passenger, out.DeviceBound, out.Warnings = e.issuingSAM, e.passenger, e.bound, e.warnings
	_, out.ProductKnown = j.product(e.Product, at)
	if len(e.rooms) > 0 {
		room, known := j.master.Room(e.roomOrg, e.rooms[0], at)
		out.Room, out.RoomKnown = e.rooms[0], known || e.roomClass == tariffs.RoomClassLandWide
		out.PriceLevel = cmp.Or(out.PriceLevel, room.PriceLevel)
		if e.roomOrg == tariffs.OrgVRR {
			out.PriceLabel = tariffs.VRRPriceLabel(out.Room, room.PriceLevel, room.Zones)
		}
	}
	for i := range e.areas {
		out.UnknownAreas = j.appendUnknown(out.UnknownAreas, &e.areas[i], at)
	}
}

func (j *Judge) product(id model.ProductID, at time.Time) (masterdata.Product, bool) {
	id.PV = tariffs.LiveOrg(id.PV)
	return j.master.Product(id, at)
}

func (j *Judge) appendUnknown(names []string, a *area, at time.Time) []string {
	for _, room := range a.rooms {
		if _, known := j.master.Room(a.org, room, at); !known && !a.isLandWide(room) {
			names = appendName(names, "room:", a.org, uint32(room))
		}
	}
	for _, zone := range a.zones {
		if _, known := j.master.Area(a.org, zone, at); !known {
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
