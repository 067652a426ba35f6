// Package network is the simulator's map and timetable. The towns are real. Their stops,
// lines, zones and operators are made up.
package network

import (
	"fmt"
	"math"
	"math/rand/v2"

	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// Town has one operator, whose lines all start at the main station.
type Town struct {
	// Municipality is the official key (AGS), whose first five digits are the district.
	Name, Municipality, Postcode string
	Centre                       model.Coordinates
	// PV is the town's Verbund, and 0 outside NRW. Room covers all of the town's zones.
	PV        model.OrgID
	Room      model.RoomNumber
	firstZone uint32
	// Weight is the town's share of the riders. The made-up towns have 100 together.
	Weight int
	// IsImported says that its lines come from a timetable, and need not meet at the station.
	IsImported bool

	Operator model.OrgID
	Station  *Stop
	Lines    []*Line
	Rail     []*Line
}

// Stop is a stop. Registered is where the stop register puts it, which may be wrong.
type Stop struct {
	ID                   model.StopID
	Name                 string
	Town                 *Town
	Zone                 uint32
	Position, Registered model.Coordinates
}

// Network is all towns, stops and lines.
type Network struct {
	Towns []*Town
	Stops []*Stop
	Lines []*Line
}

// The operators that serve several towns. Those of the towns count from 901.
const (
	RegionalExpress model.OrgID = 951
	RegionalRail    model.OrgID = 952
	LongDistance    model.OrgID = 980
)

// LongDistanceRICS is the code under which LongDistance sells.
const LongDistanceRICS = 9980

const (
	firstTownOperator = 901
	zonesPerTown      = 3
	stopsPerLine      = 10
	kmPerDegree       = 111.2
)

func towns() []*Town {
	town := func(name, municipality, postcode string, lat, lon float64, pv model.OrgID, room model.RoomNumber, zone uint32, weight int) *Town {
		return &Town{
			Name: name, Municipality: municipality, Postcode: postcode, Centre: model.Coordinates{Lat: lat, Lon: lon},
			PV: pv, Room: room, firstZone: zone, Weight: weight,
		}
	}
	return []*Town{
		town("Bochum", "05911000", "44787", 51.479, 7.223, tariffs.OrgVRR, 110360, 360, 8),
		town("Dortmund", "05913000", "44137", 51.518, 7.459, tariffs.OrgVRR, 110370, 370, 11),
		town("Essen", "05113000", "45127", 51.451, 7.014, tariffs.OrgVRR, 110350, 350, 11),
		town("Düsseldorf", "05111000", "40210", 51.220, 6.794, tariffs.OrgVRR, 110430, 430, 12),
		town("Köln", "05315000", "50667", 50.943, 6.959, tariffs.OrgVRS, 202100, 2100, 15),
		town("Bonn", "05314000", "53111", 50.732, 7.097, tariffs.OrgVRS, 202600, 2600, 7),
		town("Aachen", "05334002", "52064", 50.768, 6.091, tariffs.OrgAVV, 363100, 3100, 8),
		town("Münster", "05515000", "48143", 51.957, 7.635, tariffs.OrgWT, 5500000, 55000, 8),
		town("Bielefeld", "05711000", "33602", 52.029, 8.533, tariffs.OrgWT, 6100000, 61000, 7),
		town("Hamm", "05915000", "59065", 51.678, 7.808, tariffs.OrgWT, 4200000, 42000, 4),
		town("Frankfurt", "06412000", "60329", 50.107, 8.663, 0, 0, 0, 5),
		town("Hannover", "03241001", "30159", 52.377, 9.742, 0, 0, 0, 4),
	}
}

// railway is a line between main stations. Its speed is in km/h as the crow flies.
type railway struct {
	name           string
	operator       model.OrgID
	headwayMinutes int
	speed          float64
	towns          []int
}

var railways = []railway{
	{"RE91", RegionalExpress, 20, 85, []int{6, 4, 3, 2, 0, 1, 9}},
	{"RE92", RegionalExpress, 30, 90, []int{3, 2, 0, 1, 9, 8, 11}},
	{"RB93", RegionalRail, 20, 65, []int{5, 4, 3, 2}},
	{"RB94", RegionalRail, 30, 70, []int{7, 9, 1, 0, 2}},
	{"ICE99", LongDistance, 30, 190, []int{3, 4, 10}},
}

// New lays out a network with this many lines in each town. railSpeed scales the speed of the trains.
func New(random *rand.Rand, linesPerTown int, railSpeed float64) *Network {
	n := &Network{Towns: towns()}
	for i, town := range n.Towns {
		town.Operator = model.OrgID(firstTownOperator + i)
		town.Station = n.addStop(town, "Hauptbahnhof", town.Centre, 0)
		for range linesPerTown {
			n.addTownLine(random, town)
		}
	}
	for _, r := range railways {
		r.speed *= railSpeed
		n.addRailway(random, r)
	}
	return n
}

func (n *Network) addStop(town *Town, name string, position model.Coordinates, ring int) *Stop {
	stop := &Stop{
		ID:   model.StopID(fmt.Sprintf("de:%s:%d", town.Municipality[:5], 9_000_000+len(n.Stops))),
		Name: town.Name + " " + name + " (synthetic)", Town: town, Position: position, Registered: position,
	}
	if town.PV != 0 {
		stop.Zone = town.firstZone + uint32(ring)
	}
	n.Stops = append(n.Stops, stop)
	return stop
}

// Zones are the zones of the town's room.
func (t *Town) Zones() (zones []uint32) {
	for ring := range uint32(zonesPerTown) {
		zones = append(zones, t.firstZone+ring)
	}
	return zones
}

func (n *Network) addTownLine(random *rand.Rand, town *Town) {
	line := &Line{Name: fmt.Sprint(101 + len(town.Lines)), Operator: town.Operator, Stops: []*Stop{town.Station}, offsets: []int{0}}
	bearing, km := random.Float64()*2*math.Pi, 0.0
	for i := 1; i < stopsPerLine; i++ {
		km += 0.5 + 0.4*random.Float64()
		name := fmt.Sprintf("%s/%d", line.Name, i)
		line.Stops = append(line.Stops, n.addStop(town, name, Move(town.Centre, bearing, km), i*zonesPerTown/stopsPerLine))
		line.offsets = append(line.offsets, i*120)
	}
	town.Lines = append(town.Lines, line)
	n.addLine(random, line, 10+5*random.IntN(2))
}

func (n *Network) addRailway(random *rand.Rand, r railway) {
	line, seconds := &Line{Name: r.name, Operator: r.operator, IsRail: true}, 0
	for i, index := range r.towns {
		town := n.Towns[index]
		if i > 0 {
			seconds += 60 * (2 + int(60*Distance(line.Stops[i-1].Position, town.Centre)/r.speed))
		}
		line.Stops, line.offsets = append(line.Stops, town.Station), append(line.offsets, seconds)
		town.Rail = append(town.Rail, line)
	}
	n.addLine(random, line, r.headwayMinutes)
}

func (n *Network) addLine(random *rand.Rand, line *Line, headwayMinutes int) {
	line.Index, line.headway = len(n.Lines), 60*headwayMinutes
	line.first = firstDeparture + 60*random.IntN(headwayMinutes)
	line.Fleet = (2*line.turn() + line.headway - 1) / line.headway
	n.Lines = append(n.Lines, line)
}

// TopSpeed is the fastest that any vehicle goes between two stops, in km/h.
func (n *Network) TopSpeed() (top float64) {
	for _, line := range n.Lines {
		for i := 1; i < len(line.Stops); i++ {
			top = max(top, 3600*Distance(line.Stops[i-1].Position, line.Stops[i].Position)/float64(line.offsets[i]-line.offsets[i-1]))
		}
	}
	return top
}

// Distance is in kilometres, and close enough within Germany.
func Distance(a, b model.Coordinates) float64 {
	east := (a.Lon - b.Lon) * math.Cos((a.Lat+b.Lat)*math.Pi/360)
	return kmPerDegree * math.Hypot(a.Lat-b.Lat, east)
}

// Move is the place this far from a start, at a bearing in radians.
func Move(from model.Coordinates, bearing, km float64) model.Coordinates {
	return rounded(
		from.Lat+km*math.Cos(bearing)/kmPerDegree,
		from.Lon+km*math.Sin(bearing)/kmPerDegree/math.Cos(from.Lat*math.Pi/180),
	)
}

func rounded(lat, lon float64) model.Coordinates {
	return model.Coordinates{Lat: math.Round(lat*1e5) / 1e5, Lon: math.Round(lon*1e5) / 1e5}
}
