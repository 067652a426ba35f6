package network

import (
	"math/rand/v2"
	"slices"

	"kontrollwerk/schemas/model"
)

// All times in the timetable are seconds of the day.
const (
	firstDeparture = 4*3600 + 30*60
	layover        = 6 * 60
)

// Line is served by a fleet of vehicles that shuttle between its ends.
type Line struct {
	// Index is the line's place in Network.Lines.
	Index    int
	Name     string
	Operator model.OrgID
	IsRail   bool
	Stops    []*Stop
	Fleet    int

	offsets        []int
	first, headway int
}

func (l *Line) length() int { return l.offsets[len(l.offsets)-1] }
func (l *Line) turn() int   { return l.length() + layover }

// Trip is one run of a vehicle from end to end. Its steps are its stops in the order of travel.
type Trip struct {
	Line    *Line
	round   int32
	inbound bool
}

// Number is unique within the line and day.
func (t Trip) Number() int {
	if t.inbound {
		return 2*int(t.round) + 2
	}
	return 2*int(t.round) + 1
}

// Vehicle counts from 0 within the line's fleet.
func (t Trip) Vehicle() int { return int(t.round) % t.Line.Fleet }

// Step is the step at which the trip serves the line's stop with this index, and the reverse.
func (t Trip) Step(index int) int {
	if t.inbound {
		return len(t.Line.Stops) - 1 - index
	}
	return index
}

// Stop is the stop of a step.
func (t Trip) Stop(step int) *Stop { return t.Line.Stops[t.Step(step)] }

// Time is when the trip calls at a step.
func (t Trip) Time(step int) int {
	l := t.Line
	start := l.first + int(t.round)*l.headway
	if t.inbound {
		return start + l.turn() + l.length() - l.offsets[t.Step(step)]
	}
	return start + l.offsets[step]
}

// Where gives the last stop and the vehicle's position at a time.
func (t Trip) Where(second int) (*Stop, model.Coordinates) {
	step, last := 0, len(t.Line.Stops)-1
	for step < last && t.Time(step+1) <= second {
		step++
	}
	stop := t.Stop(step)
	if step == last || second <= t.Time(step) {
		return stop, stop.Position
	}
	from, to := stop.Position, t.Stop(step+1).Position
	part := float64(second-t.Time(step)) / float64(t.Time(step+1)-t.Time(step))
	return stop, rounded(from.Lat+part*(to.Lat-from.Lat), from.Lon+part*(to.Lon-from.Lon))
}

// Leg is a ride on one line, between the stops with these indexes.
type Leg struct {
	Line     *Line
	From, To uint8
}

// Next is the first trip that serves the leg at this time or later.
func (l Leg) Next(second int) Trip {
	trip := Trip{Line: l.Line, inbound: l.To < l.From}
	if wait := second - trip.Time(trip.Step(int(l.From))); wait > 0 {
		trip.round = int32((wait + l.Line.headway - 1) / l.Line.headway)
	}
	return trip
}

// Route leads from a home stop to the main station, perhaps by rail to another town, and
// perhaps on from there. Legs that are not ridden have no line.
type Route [3]Leg

// Home is the town in which the route starts.
func (r *Route) Home() *Town { return r[0].Line.Stops[0].Town }

// Destination is the town in which the route ends.
func (r *Route) Destination() *Town {
	if rail := r[1]; rail.Line != nil {
		return rail.Line.Stops[rail.To].Town
	}
	return r.Home()
}

// Back is the way home.
func (r *Route) Back() (back Route) {
	for i, leg := range r {
		back[len(r)-1-i] = Leg{leg.Line, leg.To, leg.From}
	}
	return back
}

// RandomTown draws a town by its share of the riders.
func (n *Network) RandomTown(random *rand.Rand) *Town {
	total := 0
	for _, town := range n.Towns {
		total += town.Weight
	}
	draw := random.IntN(total)
	for _, town := range n.Towns {
		if draw -= town.Weight; draw < 0 {
			return town
		}
	}
	return n.Towns[0]
}

// RandomRoute starts in this town. By rail, near towns are likelier than far ones.
func (t *Town) RandomRoute(random *rand.Rand, byRail bool) (route Route) {
	if t.IsImported {
		route[0] = t.importedRoute(random, byRail)
	} else {
		route[0] = Leg{t.Lines[random.IntN(len(t.Lines))], uint8(1 + random.IntN(stopsPerLine-1)), 0}
	}
	end := t
	if byRail {
		line := t.Rail[random.IntN(len(t.Rail))]
		from := slices.Index(line.Stops, t.Station)
		to := from
		for to == from || to < 0 || to >= len(line.Stops) {
			to = from + (1+int(random.ExpFloat64()))*(1-2*random.IntN(2))
		}
		route[1], end = Leg{line, uint8(from), uint8(to)}, line.Stops[to].Town
	}
	if line := end.Lines[random.IntN(len(end.Lines))]; line != route[0].Line && random.IntN(5) < 2 && !end.IsImported {
		route[2] = Leg{line, 0, uint8(1 + random.IntN(stopsPerLine-1))}
	}
	return route
}
