package masterdata

import (
	"math"
	"strconv"
	"time"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
)

// Stop is what the stop registers together know of a place.
type Stop struct {
	// Position is not set if the sources disagree about it.
	Position     model.Optional[model.Coordinates]
	Land         land.Land
	Municipality uint32 // the AGS; 0 is unknown
	EVA          uint32 // the railway's station number; 0 is unknown
	// Zones has an item for each PV whose zones are known. Read it with At or ZonesOf.
	Zones []StopZones
}

// StopZones are the zones of one PV in which a stop lies. A border stop has several.
type StopZones struct {
	PV      model.OrgID
	history history[[]uint32]
}

// At is the zones at a time; none if they are unknown.
func (z StopZones) At(t time.Time) []uint32 {
	zones, _ := z.history.at(t)
	return zones
}

// ZonesOf is the stop's zones in one PV's tariff; none if they are unknown.
func (s Stop) ZonesOf(pv model.OrgID, at time.Time) []uint32 {
	for _, zones := range s.Zones {
		if zones.PV == pv {
			return zones.At(at)
		}
	}
	return nil
}

// Stop finds a stop by its DHID in any spelling, another imported id, or its EVA
// number. What is not known of a quay is taken from its area and its stop.
func (s *Snapshot) Stop(id model.StopID) (stop Stop, known bool) {
	id, isDHID := NormalStopID(id)
	if !isDHID {
		if _, listed := s.stops.find(id); !listed {
			eva, _ := strconv.ParseUint(string(id), 10, 32) // 0 is no station
			if station, listed := s.stops.byEVA[uint32(eva)]; listed {
				id, isDHID = NormalStopID(station)
			}
		}
	}
	const longestChain = 7 // also ends a cycle of parents
	for range longestChain {
		if id == "" {
			break
		}
		if entry, listed := s.stops.find(id); listed {
			known = true
			stop.fillFrom(entry, s.stopZones[id])
		}
		if parent, ok := s.stops.parents[id]; ok {
			id, isDHID = NormalStopID(parent)
		} else if dhid := meantBy(id); dhid != "" {
			id, isDHID = dhid, true
		} else if isDHID {
			id = enclosing(id)
		} else {
			break
		}
	}
	return stop, known
}

// meantBy is the DHID behind a near miss, and empty for any other id.
func meantBy(id model.StopID) model.StopID {
	if isPlain(id) {
		return ""
	}
	if dhid := repaired(id); dhid != id {
		return dhid
	}
	return ""
}

func (s *Stop) fillFrom(entry stopEntry, zones []StopZones) {
	if !s.Position.Set && entry.hasPosition {
		s.Position = model.Some(model.Coordinates{Lat: float64(entry.lat) / unitsPerDegree, Lon: float64(entry.lon) / unitsPerDegree})
	}
	if s.Land == 0 {
		s.Land = entry.land
	}
	if s.Municipality == 0 {
		s.Municipality = entry.municipality
	}
	if s.EVA == 0 {
		s.EVA = entry.eva
	}
	if s.Zones == nil {
		s.Zones = zones
	} else if zones != nil { // ZonesOf takes the first item of a PV, which is the quay's own
		s.Zones = append(s.Zones[:len(s.Zones):len(s.Zones)], zones...)
	}
}

const unitsPerDegree = 1e7

type stopEntry struct {
	lat, lon          int32
	municipality, eva uint32
	land              land.Land
	hasPosition       bool
}

type stopIndex struct {
	entries hashIndex[stopEntry]
	parents map[model.StopID]model.StopID // only those that the DHID does not imply
	byEVA   map[uint32]model.StopID
}

func (x *stopIndex) find(id model.StopID) (stopEntry, bool) {
	for entry := range x.entries.all(string(id)) {
		return entry, true
	}
	return stopEntry{}, false
}

func degreesToUnits(degrees float64) int32 { return int32(math.Round(degrees * unitsPerDegree)) }
