package network

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"slices"

	"kontrollwerk/internal/revenue/timetable"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// ImportedOperator runs the lines of an imported timetable.
const ImportedOperator model.OrgID = 913

const (
	serviceSeconds = 18 * 3600
	mostCalls      = 255
)

// Import adds a timetable's area as one more town, in which four riders in five live. Each line
// runs its most frequent route there and back, with the timetable's stops and running times, at
// the even headway that gives as many trips. A made-up railway joins its busiest stop to the nearest town.
func (n *Network) Import(random *rand.Rand, lines []*timetable.Line) error {
	town := &Town{Name: "Timetable", IsImported: true, PV: tariffs.OrgVRR, Room: 119990, firstZone: 990, Weight: 400, Operator: ImportedOperator}
	stops, calling, named := map[string]*Stop{}, map[*Stop]int{}, map[string]bool{}
	for _, source := range lines {
		calls, trips := mostFrequentRoute(source)
		line := &Line{Name: source.Name, Operator: town.Operator}
		for _, call := range calls[:min(len(calls), mostCalls)] {
			place := source.Stops[call.Stop]
			id := timetable.StationOf(cmp.Or(place.Station, place.ID))
			if place.Lat == 0 || call.Seconds == timetable.Unknown || slices.Contains(line.Stops, stops[id]) {
				continue
			}
			if stops[id] == nil {
				position := rounded(place.Lat, place.Lon)
				stops[id] = &Stop{ID: model.StopID(id), Name: cmp.Or(place.Name, id), Town: town, Zone: town.firstZone, Position: position, Registered: position}
				n.Stops = append(n.Stops, stops[id])
			}
			line.Stops, line.offsets = append(line.Stops, stops[id]), append(line.offsets, int(call.Seconds))
		}
		// A line comes once for each timetable period.
		if len(line.Stops) < 2 || named[line.Name] {
			continue
		}
		named[line.Name] = true
		start := line.offsets[0]
		for i, stop := range line.Stops {
			// Times in whole minutes put neighbouring stops at the same moment.
			if line.offsets[i] -= start; i > 0 {
				line.offsets[i] = max(line.offsets[i], line.offsets[i-1]+30)
			}
			if calling[stop]++; calling[stop] > calling[town.Station] {
				town.Station = stop
			}
		}
		town.Lines = append(town.Lines, line)
		n.addLine(random, line, min(max(serviceSeconds/60/trips, 5), 120))
	}
	if len(town.Lines) == 0 {
		return errors.New("the timetable has no line with two stops that have a position and a time")
	}
	town.Centre = town.Station.Position
	nearest := slices.MinFunc(n.Towns, func(a, b *Town) int {
		return cmp.Compare(Distance(a.Centre, town.Centre), Distance(b.Centre, town.Centre))
	})
	town.Municipality, town.Postcode, n.Towns = nearest.Municipality, nearest.Postcode, append(n.Towns, town)
	n.addRailway(random, railway{"RB95", RegionalRail, 30, 70, []int{len(n.Towns) - 1, slices.Index(n.Towns, nearest)}})
	return nil
}

// mostFrequentRoute gives the pattern with the most trips on one calendar, and their number.
func mostFrequentRoute(line *timetable.Line) (calls []timetable.Call, most int) {
	trips := map[[2]int]int{}
	for _, trip := range line.Trips {
		key := [2]int{trip.Pattern, trip.Calendar}
		if trips[key] += len(trip.Departures); trips[key] > most {
			calls, most = line.Patterns[trip.Pattern], trips[key]
		}
	}
	return calls, most
}

// importedRoute rides one line between two of its stops. To go on by rail, it takes one to the station.
func (t *Town) importedRoute(random *rand.Rand, toStation bool) Leg {
	for {
		line := t.Lines[random.IntN(len(t.Lines))]
		from, to := random.IntN(len(line.Stops)), random.IntN(len(line.Stops))
		if toStation {
			to = slices.Index(line.Stops, t.Station)
		}
		if to >= 0 && from != to {
			return Leg{line, uint8(from), uint8(to)}
		}
	}
}
