package chart

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"kontrollwerk/internal/platform/locale"
)

// A plot of places keeps its proportions, so it has units of its own.
const (
	plotWidth, plotHeight = 520.0, 340.0
	plotMargin            = 44.0
	kmPerDegree           = 111.2
)

// Places plots where events happened, north up and to scale. It needs no map.
type Places struct {
	Width, Height        float64
	Meridians, Parallels []Line
	Points               []Point
	// Route joins the evidence in the order of time.
	Route      string
	Scale      float64
	ScaleLabel string
}

// Line is a line of equal latitude or longitude.
type Line struct {
	At    float64
	Label string
}

// Point is a place with one or more events.
type Point struct {
	Event
	X, Y  float64
	Label string
	// Left says that the label stands on the left.
	Left bool
}

// NewPlaces is nil if no event has a position. With route it joins the evidence by a line.
func NewPlaces(text *locale.Locale, events []Event, route bool) *Places {
	events = slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return e.Lat == 0 && e.Lon == 0 })
	if len(events) == 0 {
		return nil
	}
	view := viewOf(events)
	km := roundStep(plotWidth / 10 / view.perLat * kmPerDegree)
	chart := &Places{Width: plotWidth, Height: plotHeight, Scale: round(km / kmPerDegree * view.perLat), ScaleLabel: text.Compact(km) + " km"}
	chart.Meridians = graticule(text, view.lon, plotWidth/view.perLon, view.x, "compass.east")
	chart.Parallels = graticule(text, view.lat, plotHeight/view.perLat, view.y, "compass.north")
	var steps []string
	for _, event := range evidenceLast(events) {
		point := Point{Event: event, X: view.x(event.Lon), Y: view.y(event.Lat)}
		point.Left = point.X > plotWidth*0.6
		chart.Points = append(slices.DeleteFunc(chart.Points, func(p Point) bool { return p.X == point.X && p.Y == point.Y }), point)
		if route && event.Evidence {
			steps = append(steps, fmt.Sprint(point.X, ",", point.Y))
		}
	}
	chart.Route = strings.Join(steps, " ")
	chart.label()
	return chart
}

// label names as many points as have room, evidence first.
func (p *Places) label() {
	const most, lineHeight, labelWidth = 10, 16, 170
	var named []Point
	for i := len(p.Points) - 1; i >= 0 && len(named) < most; i-- {
		point := &p.Points[i]
		crowded := slices.ContainsFunc(named, func(other Point) bool {
			return math.Abs(other.Y-point.Y) < lineHeight && math.Abs(other.X-point.X) < labelWidth
		})
		if !crowded && point.Place != "" {
			point.Label, named = shorten(point.Place), append(named, *point)
		}
	}
}

func shorten(name string) string {
	if letters := []rune(name); len(letters) > 28 {
		return string(letters[:27]) + "…"
	}
	return name
}

// view is the centre of a plot, and its units for each degree.
type view struct{ lat, lon, perLat, perLon float64 }

func viewOf(events []Event) view {
	const leastSpan = 0.02
	south, north, west, east := 90.0, -90.0, 180.0, -180.0
	for _, e := range events {
		south, north, west, east = min(south, e.Lat), max(north, e.Lat), min(west, e.Lon), max(east, e.Lon)
	}
	v := view{lat: (south + north) / 2, lon: (west + east) / 2}
	shrink := max(math.Cos(v.lat*math.Pi/180), 0.1)
	v.perLat = min((plotHeight-2*plotMargin)/max(north-south, leastSpan), (plotWidth-2*plotMargin)/max((east-west)*shrink, leastSpan))
	v.perLon = v.perLat * shrink
	return v
}

func (v view) x(lon float64) float64 { return round(plotWidth/2 + (lon-v.lon)*v.perLon) }
func (v view) y(lat float64) float64 { return round(plotHeight/2 - (lat-v.lat)*v.perLat) }

func round(x float64) float64 { return math.Round(x*10) / 10 }

func graticule(text *locale.Locale, centre, span float64, at func(float64) float64, unit string) (lines []Line) {
	step := roundStep(span / 6)
	for n := math.Ceil((centre - 0.42*span) / step); n*step < centre+0.42*span; n++ {
		lines = append(lines, Line{At: at(n * step), Label: text.T(unit, text.Compact(n*step))})
	}
	return lines
}
