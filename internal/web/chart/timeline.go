package chart

import (
	"slices"
	"strings"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/locale"
)

// Event is something that happened to a ticket.
type Event struct {
	Time time.Time
	// Lane names its row on a timeline, and Place its label on a plot of places.
	Lane, Place string
	Class, Tip  string
	Evidence    bool
	// From and Until are the validity of an issuance.
	From, Until time.Time
	Lat, Lon    float64 // both 0 if unknown
}

// Timeline shows events as dots in lanes.
type Timeline struct {
	Legend []Series
	Ticks  []Tick
	Lanes  []Lane
	// LeftOut counts the events that are too far from the others to be drawn.
	LeftOut int
}

// Lane is a row of a timeline.
type Lane struct {
	Label string
	Spans []Segment
	Dots  []Dot
}

// Dot is an event on a timeline.
type Dot struct {
	Event
	At Percent
}

// NewTimeline takes at least one event, in the order of time.
func NewTimeline(text *locale.Locale, events []Event, legend []Series) *Timeline {
	all := len(events)
	events = inFocus(events)
	start, end := events[0].Time, events[len(events)-1].Time
	margin := max(end.Sub(start)/25, 5*time.Minute)
	start, end = start.Add(-margin), end.Add(margin)
	at := func(t time.Time) Percent {
		return percent(float64(t.Unix()-start.Unix()), float64(end.Unix()-start.Unix()))
	}

	chart := &Timeline{Legend: legend, LeftOut: all - len(events)}
	for _, event := range evidenceLast(events) {
		i := slices.IndexFunc(chart.Lanes, func(lane Lane) bool { return lane.Label == event.Lane })
		if i < 0 {
			i, chart.Lanes = len(chart.Lanes), append(chart.Lanes, Lane{Label: event.Lane})
		}
		lane := &chart.Lanes[i]
		lane.Dots = append(lane.Dots, Dot{event, at(event.Time)})
		if !event.From.IsZero() {
			lane.Spans = append(lane.Spans, Segment{Start: at(event.From), Length: at(event.Until) - at(event.From)})
		}
	}
	slices.SortFunc(chart.Lanes, func(a, b Lane) int { return strings.Compare(a.Label, b.Label) })
	times, label := timeTicks(text, start, end)
	for i, t := range times {
		chart.Ticks = append(chart.Ticks, Tick{At: at(t), Label: label(t), Minor: i%2 == 1})
	}
	return chart
}

// inFocus keeps the evidence and what lies near it, or without any what lies near the middle
// event. One terminal with a wrong clock would otherwise squeeze all else into a point.
func inFocus(events []Event) []Event {
	anchors, reach := slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return !e.Evidence }), 45*24*time.Hour
	if len(anchors) == 0 {
		anchors, reach = []Event{events[len(events)/2]}, 200*24*time.Hour
	}
	first, last := anchors[0].Time.Add(-reach), anchors[len(anchors)-1].Time.Add(reach)
	return slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return e.Time.Before(first) || e.Time.After(last) })
}

// evidenceLast puts evidence where it is drawn on top.
func evidenceLast(events []Event) []Event {
	return slices.Concat(
		slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return e.Evidence }),
		slices.DeleteFunc(slices.Clone(events), func(e Event) bool { return !e.Evidence }))
}

// timeTicks are up to six round times between start and end.
func timeTicks(text *locale.Locale, start, end time.Time) (times []time.Time, label func(time.Time) string) {
	const most, day = 6, 24 * time.Hour
	rough := end.Sub(start) / most
	days := int(rough/day) + 1
	next, label := func(t time.Time) time.Time { return t.AddDate(0, 0, days) }, text.ShortDate
	if days > 30 {
		label = text.Date
	}
	for _, minutes := range []time.Duration{2, 5, 15, 30, 60, 120, 180, 360, 720} {
		if step := minutes * time.Minute; step >= rough {
			next = func(t time.Time) time.Time { return t.Add(step) }
			label = func(t time.Time) string { return text.ShortDate(t) + " " + text.Clock(t) }
			break
		}
	}
	for t := berlin.StartOfDay(start); t.Before(end); t = next(t) {
		if t.After(start) {
			times = append(times, t)
		}
	}
	return times, label
}
