package tariffs

import (
	"cmp"
	"slices"
	"time"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs/internal/masterdata"
)

// Place is what the master data knows of a stop at one time. The zero value is no stop.
type Place struct {
	Known    bool // to a stop register
	Position model.Optional[model.Coordinates]

	named bool
	at    time.Time
	stop  masterdata.Stop
	land  land.Land
}

// Locate finds a stop by its DHID in any spelling, another imported id, or its EVA number.
func (s *Snapshot) Locate(id model.StopID, at time.Time) Place {
	if id == "" {
		return Place{}
	}
	stop, known := s.imported.Stop(id)
	return Place{Known: known, Position: stop.Position, named: true, at: at, stop: stop, land: cmp.Or(stop.Land, land.OfStop(string(id)))}
}

// NormalStopID gives the spellings of a DHID the one form under which the stop is stored.
// Other ids stay as they are.
func NormalStopID(id model.StopID) (normal model.StopID, isDHID bool) {
	return masterdata.NormalStopID(id)
}

// CheckArea passes if the stop lies in any of the areas, and fails only if it surely lies in none.
func (s *Snapshot) CheckArea(p *Place, c *Coverage) Check {
	switch {
	case !p.named:
		return unchecked(model.NoteNoStop)
	case len(c.areas) == 0:
		return unchecked(model.NoteNoArea)
	}
	result := failed(model.ReasonOutsideArea)
	for i := range c.areas {
		a := &c.areas[i]
		switch found := s.checkLands(p, a); {
		case found == passed && a.alternative:
			return Check{model.Passed, model.NoteAlternativeArea}
		case found == passed:
			return passed
		case found.Result == model.Unchecked && result.Result == model.Failed:
			result = found
		}
	}
	return result
}

func (s *Snapshot) checkLands(p *Place, a *area) Check {
	if a.lands == 0 {
		return s.checkZones(p, a)
	}
	switch {
	case a.lands.Has(p.land), assignedTo(p, a.lands), s.checkZones(p, a) == passed:
		return passed
	case p.land == 0:
		return unchecked(model.NoteStopLandUnknown)
	case a.lands.WithNeighbours().Has(p.land): // single lines reach across the border
		return unchecked(model.NoteNeighbouringLand)
	case !a.complete:
		return unchecked(model.NoteAreaNotComparable)
	}
	return failed(model.ReasonOutsideArea)
}

// assignedTo reports a stop beyond the border that the master data adds to Germany or a Land.
func assignedTo(p *Place, lands land.Set) bool {
	return slices.ContainsFunc(p.stop.ZonesOf(OrgNationwide, p.at), func(id uint32) bool {
		assigned := land.OfVDVArea(id)
		return assigned != 0 && assigned&lands == assigned
	})
}

func (s *Snapshot) checkZones(p *Place, a *area) Check {
	here := p.stop.ZonesOf(a.org, p.at)
	if a.org == 0 {
		return unchecked(model.NoteAreaNotComparable)
	}
	if p.stop.EVA != 0 && isDB(a.org) && slices.Contains(a.rooms, model.RoomNumber(p.stop.EVA)) {
		return passed
	}
	if len(here) == 0 {
		return unchecked(model.NoteStopZonesUnknown)
	}
	match := zoneMatch{org: a.org, here: here}
	match.add(a.zones)
	roomsKnown := true
	for _, number := range a.rooms {
		room, known := s.Room(a.org, number, p.at)
		roomsKnown = roomsKnown && known && len(room.Zones) > 0
		match.add(room.Zones)
	}
	switch {
	case match.inside:
		return passed
	case !roomsKnown:
		return unchecked(model.NoteRoomUnknown)
	case !a.complete || !match.comparable || match.ambiguous:
		return unchecked(model.NoteAreaNotComparable)
	}
	return failed(model.ReasonOutsideArea)
}

func isDB(org model.OrgID) bool { return org == OrgDBFern || org == OrgDBRegio }

// zoneMatch compares an area's zones with those of a stop, of which a border stop has several.
type zoneMatch struct {
	org  model.OrgID
	here []uint32

	inside     bool
	comparable bool // the area has a zone of a level that is known for the stop
	ambiguous  bool // the area has only a part of the zone that is all we know of the stop
}

func (m *zoneMatch) add(zones []uint32) {
	for _, stopZone := range m.here {
		stop := DescribeZone(m.org, stopZone)
		for _, zone := range zones {
			if m.inside = m.inside || zone == stopZone || stop.Parent != 0 && zone == stop.Parent; m.inside {
				return
			}
			ticket := DescribeZone(m.org, zone)
			m.comparable = m.comparable || ticket.Level == stop.Level || m.org == OrgVRR && ticket.Level != "" && stop.Level != ""
			// A stop's 31 may also be Wabe 031, which lies in Tarifgebiet 3.
			m.ambiguous = m.ambiguous || ticket.Parent == stopZone || m.org == OrgVRR && zone == stopZone/10
		}
	}
}
