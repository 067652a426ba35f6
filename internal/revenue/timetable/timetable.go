// Package timetable reads GTFS and DINO timetables: which trips run on which days, where they
// stop, and how far apart the stops are.
package timetable

import (
	"math"
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/platform/land"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// Line is one agency's line in one timetable period. It is stored as JSON.
type Line struct {
	// Operator is set if the user has said who runs the line. Agency is the feed's own code.
	Operator   model.OrgID `json:"operator,omitempty"`
	Agency     string      `json:"agency"`
	AgencyName string      `json:"agency_name"`
	Name       string      `json:"name"`
	Routes     []string    `json:"routes"` // the feed's ids of the line
	From       land.Day    `json:"from"`
	Until      land.Day    `json:"until"`              // the last day
	Priority   int         `json:"priority,omitempty"` // among periods that overlap

	Stops     []Stop     `json:"stops"`
	Patterns  [][]Call   `json:"patterns"`
	Calendars []Calendar `json:"calendars"`
	Trips     []Trip     `json:"trips"`
}

// AgencyLabel tells the agencies of different feeds apart, whose codes may be the same.
func (l *Line) AgencyLabel() string { return strings.TrimSpace(l.Agency + " " + l.AgencyName) }

// Stop is a place where a line calls.
type Stop struct {
	ID string `json:"id"`
	// Station is a second id: a GTFS parent station, or a DINO stop's DHID.
	Station string  `json:"station,omitempty"`
	Name    string  `json:"name,omitempty"`
	Lat     float64 `json:"lat,omitempty"`
	Lon     float64 `json:"lon,omitempty"`
}

// Unknown stands for a distance or a time that the data lack.
const Unknown = -1

// Call is a trip's visit of a stop.
type Call struct {
	Stop     int32 `json:"stop"` // an index into Stops
	Sequence int32 `json:"sequence"`
	Metres   int32 `json:"metres"`  // from the call before, or Unknown
	Seconds  int32 `json:"seconds"` // from the trip's departure to its departure here, or Unknown
}

// Trip runs on each day of its calendar, once for each departure.
type Trip struct {
	ID         string `json:"id"`
	Pattern    int    `json:"pattern"`
	Calendar   int    `json:"calendar"`
	Departures []int  `json:"departures"` // seconds since the service day's midnight, also past 24 hours
}

// Calendar is a set of service days.
type Calendar struct {
	Weekdays uint8      `json:"weekdays,omitempty"` // a bit for each time.Weekday, from From to Until
	From     land.Day   `json:"from,omitempty"`
	Until    land.Day   `json:"until,omitempty"`
	Added    []land.Day `json:"added,omitempty"`   // sorted
	Removed  []land.Day `json:"removed,omitempty"` // sorted
}

// Has reports whether the day is a service day.
func (c *Calendar) Has(day land.Day) bool {
	if _, added := slices.BinarySearch(c.Added, day); added {
		return true
	}
	_, removed := slices.BinarySearch(c.Removed, day)
	return !removed && c.From <= day && day <= c.Until && c.Weekdays&(1<<day.Weekday()) != 0
}

// DateOf writes a day as 2026-11-03.
func DateOf(day land.Day) string {
	year, month, dayOfMonth := day.Date()
	return time.Date(year, month, dayOfMonth, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
}

// Length is the metres from a pattern's first call to its last, or Unknown.
func Length(calls []Call) (metres int) {
	for _, call := range calls[1:] {
		if call.Metres == Unknown {
			return Unknown
		}
		metres += int(call.Metres)
	}
	return metres
}

// StationOf drops the area and the quay from a DHID, so that both directions of a line meet.
func StationOf(stop string) string {
	normal, isDHID := tariffs.NormalStopID(model.StopID(stop))
	if parts := strings.SplitN(string(normal), ":", 4); isDHID && len(parts) == 4 {
		return strings.Join(parts[:3], ":")
	}
	return string(normal)
}

// MetresTo is the straight line between two stops, or Unknown if one has no position.
func (s Stop) MetresTo(other Stop) float64 {
	if s.Lat == 0 && s.Lon == 0 || other.Lat == 0 && other.Lon == 0 {
		return Unknown
	}
	const metresPerDegree = 111_195
	return metresPerDegree * math.Hypot(s.Lat-other.Lat, (s.Lon-other.Lon)*math.Cos((s.Lat+other.Lat)*math.Pi/360))
}
