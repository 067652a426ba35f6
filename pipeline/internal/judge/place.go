package judge

import (
	"slices"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// checkPlace passes if the stop lies in any of the areas, and fails only if it surely lies in none.
func (j *Judge) checkPlace(s *situation, e *entitlement) outcome {
	switch {
	case s.Stop == "":
		return unchecked(model.NoteNoStop)
	case len(e.areas) == 0:
		return unchecked(model.NoteNoArea)
	}
	result := failed(model.ReasonOutsideArea)
	for i := range e.areas {
		a := &e.areas[i]
		switch found := j.locate(s, a); {
		case found == passed && a.alternative:
			return outcome{model.Passed, model.NoteAlternativeArea}
		case found == passed:
			return passed
		case found.result == model.Unchecked && result.result == model.Failed:
			result = found
		}
	}
	return result
}

func (j *Judge) locate(s *situation, a *area) outcome {
	if a.lands == 0 {
		return j.locateInZones(s, a)
	}
	switch {
	case a.lands.Has(s.land), assignedTo(s, a.lands), j.locateInZones(s, a) == passed:
		return passed
	case s.land == 0:
		return unchecked(model.NoteStopLandUnknown)
	case a.lands.WithNeighbours().Has(s.land): // single lines reach across the border
		return unchecked(model.NoteNeighbouringLand)
	case !a.complete:
		return unchecked(model.NoteAreaNotComparable)
	}
	return failed(model.ReasonOutsideArea)
}

// assignedTo reports a stop beyond the border that the master data adds to Germany or a Land.
func assignedTo(s *situation, lands land.Set) bool {
	return slices.ContainsFunc(s.stop.ZonesOf(tariffs.OrgNationwide, s.Time), func(id uint32) bool {
		assigned := land.OfVDVArea(id)
		return assigned != 0 && assigned&lands == assigned
	})
}

func (j *Judge) locateInZones(s *situation, a *area) outcome {
	here := s.stop.ZonesOf(a.org, s.Time)
	if a.org == 0 {
		return unchecked(model.NoteAreaNotComparable)
	}
	if s.stop.EVA != 0 && isDB(a.org) && slices.Contains(a.rooms, model.RoomNumber(s.stop.EVA)) {
		return passed
	}
	if len(here) == 0 {
		return unchecked(model.NoteStopZonesUnknown)
	}
	match := zoneMatch{org: a.org, here: here}
	match.add(a.zones)
	roomsKnown := true
	for _, number := range a.rooms {
		room, known := j.master.Room(a.org, number, s.Time)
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

func isDB(org model.OrgID) bool { return org == tariffs.OrgDBFern || org == tariffs.OrgDBRegio }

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
		stop := tariffs.DescribeZone(m.org, stopZone)
		for _, zone := range zones {
			if m.inside = m.inside || zone == stopZone || stop.Parent != 0 && zone == stop.Parent; m.inside {
				return
			}
			ticket := tariffs.DescribeZone(m.org, zone)
			m.comparable = m.comparable || ticket.Level == stop.Level || m.org == tariffs.OrgVRR && ticket.Level != "" && stop.Level != ""
			// A stop's 31 may also be Wabe 031, which lies in Tarifgebiet 3.
			m.ambiguous = m.ambiguous || ticket.Parent == stopZone || m.org == tariffs.OrgVRR && zone == stopZone/10
		}
	}
}
