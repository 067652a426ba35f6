package usage

import (
	"cmp"
	"math"
	"slices"

	"kontrollwerk/internal/revenue/timetable"
)

// Chained is door-checked rides whose end is inferred from their ticket's next boarding.
type Chained struct {
	Rides  int64 `json:"rides"`
	Metres int64 `json:"metres"`

	groups *[groups]struct{ rides, metres int64 } // by ticket
}

func (c *Chained) addRide(ticket uint8, metres int64) {
	if c.groups == nil {
		c.groups = new([groups]struct{ rides, metres int64 })
	}
	c.Rides, c.Metres = c.Rides+1, c.Metres+metres
	c.groups[ticket].rides++
	c.groups[ticket].metres += metres
}

func (c *Chained) add(sign int64, other *Chained) {
	if c.Rides, c.Metres = c.Rides+sign*other.Rides, c.Metres+sign*other.Metres; other.groups == nil {
		return
	}
	if c.groups == nil {
		c.groups = new([groups]struct{ rides, metres int64 })
	}
	for g, part := range other.groups {
		c.groups[g].rides += sign * part.rides
		c.groups[g].metres += sign * part.metres
	}
}

func (c *Chained) meanMetres() *figure {
	mean := &figure{value: float64(c.Metres) / float64(c.Rides)}
	for g := 0; c.groups != nil && g < groups; g++ {
		if part := c.groups[g]; part.rides < c.Rides {
			mean.Deviations[byTickets+g] = float64(c.Metres-part.metres)/float64(c.Rides-part.rides) - mean.value
		}
	}
	return mean
}

// Routes are the lines' stations and the distances between them, from timetables and counts.
type Routes map[LineKey]*route

// route is one line's network, in which both directions are the same.
type route struct {
	stations []timetable.Stop
	numbers  map[string]int // by each of their ids
	links    []map[int]float64
	from     map[int][]float64 // the shortest ways, as far as they were asked for
}

func (r Routes) of(key LineKey) *route {
	if r[key] == nil {
		r[key] = &route{numbers: map[string]int{}, from: map[int][]float64{}}
	}
	return r[key]
}

func (r *route) station(stop timetable.Stop) int {
	id, parent := timetable.StationOf(stop.ID), timetable.StationOf(stop.Station)
	number, known := r.numbers[cmp.Or(parent, id)]
	if !known {
		number, known = r.numbers[id]
	}
	if !known {
		number, r.stations, r.links = len(r.stations), append(r.stations, stop), append(r.links, map[int]float64{})
	}
	r.numbers[id], r.numbers[cmp.Or(parent, id)] = number, number
	return number
}

func (r *route) link(from, to int, metres float64) {
	if known, linked := r.links[from][to]; metres >= 0 && from != to && (!linked || metres < known) {
		r.links[from][to], r.links[to][from] = metres, metres
	}
}

// AddTimetable adds the ways of a line's trips.
func (r Routes) AddTimetable(key LineKey, line *timetable.Line) {
	own, numbers := r.of(key), make([]int, len(line.Stops))
	for i, stop := range line.Stops {
		numbers[i] = own.station(stop)
	}
	for _, calls := range line.Patterns {
		for i := 1; i < len(calls); i++ {
			own.link(numbers[calls[i-1].Stop], numbers[calls[i].Stop], float64(calls[i].Metres))
		}
	}
}

// AddSegment adds the way between two stops that follow each other.
func (r Routes) AddSegment(key LineKey, from, to string, metres float64) {
	if from != "" && to != "" {
		own := r.of(key)
		own.link(own.station(timetable.Stop{ID: from}), own.station(timetable.Stop{ID: to}), metres)
	}
}

// locate gives the stations the positions that only the controls know. It is false if the route
// has no ways, or does not know most of the stops at which the line was checked.
func (r *route) locate(checked *route) bool {
	if r == nil || !slices.ContainsFunc(r.links, func(links map[int]float64) bool { return len(links) > 0 }) {
		return false
	}
	found := 0
	for _, stop := range checked.stations {
		number := r.nearest(stop)
		if number == nowhere {
			continue
		}
		if found++; r.stations[number].Lat == 0 {
			r.stations[number].Lat, r.stations[number].Lon = stop.Lat, stop.Lon
		}
	}
	return 2*found >= len(checked.stations)
}

// joinNeighbours stands in for a timetable: it links the stations that have a position by the
// shortest straight lines that connect them all.
func (r *route) joinNeighbours() {
	type gap struct {
		to, from int
		metres   float64
	}
	var open []gap
	for number, station := range r.stations {
		if station.MetresTo(station) != timetable.Unknown {
			open = append(open, gap{number, number, math.Inf(1)})
		}
	}
	for next := 0; len(open) > 0; {
		joined := open[next]
		r.link(joined.from, joined.to, joined.metres)
		open, next = slices.Delete(open, next, next+1), 0
		for i := range open {
			if metres := r.stations[joined.to].MetresTo(r.stations[open[i].to]); metres < open[i].metres {
				open[i].from, open[i].metres = joined.to, metres
			}
			if open[i].metres < open[next].metres {
				next = i
			}
		}
	}
}

// nearest is the stop's own station, or else one within a walk of it, or else nowhere.
func (r *route) nearest(stop timetable.Stop) int {
	if number, known := r.numbers[timetable.StationOf(stop.ID)]; known {
		return number
	}
	found, least := nowhere, float64(walkMetres)
	for number, station := range r.stations {
		if metres := station.MetresTo(stop); metres != timetable.Unknown && metres < least {
			found, least = number, metres
		}
	}
	return found
}

// metres is the shortest way along the line, which is infinite if there is none.
func (r *route) metres(from, to int) float64 {
	if r.from[from] == nil {
		best := slices.Repeat([]float64{math.Inf(1)}, len(r.stations))
		best[from] = 0
		for open := []int{from}; len(open) > 0; open = open[1:] {
			for next, metres := range r.links[open[0]] {
				if way := best[open[0]] + metres; way < best[next] {
					best[next], open = way, append(open, next)
				}
			}
		}
		r.from[from] = best
	}
	return r.from[from][to]
}

const (
	// walkMetres is how far from a line's stop the next boarding may be.
	walkMetres = 500
	// lookAhead is how many later boardings are tried, where the next is not near the line.
	lookAhead = 3
	// mostStations is the most that one line's stops can be; more are a whole network without lines.
	mostStations = 500
	nowhere      = -1
)

// lineStops finds the stops of controls on one line.
type lineStops struct {
	*route
	straight bool           // its ways are straight lines between neighbours
	places   map[uint32]int // the station at or near each stop, or nowhere
}

func (l *lineStops) place(hash uint32, stops map[uint32]timetable.Stop) int {
	place, known := l.places[hash]
	if !known {
		place = l.nearest(stops[hash])
		l.places[hash] = place
	}
	return place
}

// boarding is a ride that was checked at the door, at a known stop.
type boarding struct {
	control
	stratum int
}

// length takes a ride to end near the next boarding, and a ticket's last ride near its
// first. It is 0 if that is where the ride began, since the way back was not seen.
func length(boardings []boarding, at int, stops map[uint32]timetable.Stop) int64 {
	line := boardings[at].line.stops
	if line == nil {
		return 0
	}
	from := line.place(boardings[at].stop, stops)
	for ahead := 1; from != nowhere && ahead <= min(lookAhead, len(boardings)-1); ahead++ {
		switch to := line.place(boardings[(at+ahead)%len(boardings)].stop, stops); {
		case to == nowhere:
		case line.straight && len(line.stations) > mostStations:
			return int64(max(0, line.stations[from].MetresTo(line.stations[to])))
		case !math.IsInf(line.metres(from, to), 1):
			return int64(math.Round(line.metres(from, to)))
		}
	}
	return 0
}
