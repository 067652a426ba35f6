package chart

import (
	"fmt"
	"math"
	"testing"
	"time"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/platform/locale"
)

func TestColumnsStackUnderARoundAxis(t *testing.T) {
	c := NewColumns(locale.German, []Series{{"a", "a"}, {"b", "b"}}, []Bucket{{Counts: []float64{1000, 2500}}, {Counts: []float64{0, 0}}})
	if got := fmt.Sprint(c.Grid[len(c.Grid)-1], c.Columns[0].Segments, c.Columns[1].Segments); got != "{0.000% 4.000 false} [{75.000% 25.000% a} {12.500% 62.500% b}] []" {
		t.Error(got)
	}
}

func TestBarsMakeRoomForIntervalAndMark(t *testing.T) {
	bars := NewBars([]Bar{{Parts: []Part{{Size: 50}}, Interval: &[2]float64{40, 80}}, {Parts: []Part{{Size: -5}}, Mark: new(200.0)}}).Bars
	if bars[0].Segments[0].Length != 25 || bars[0].Low != 20 || bars[0].High != 40 || bars[1].Segments != nil || bars[1].MarkAt != 100 {
		t.Errorf("%+v", bars)
	}
}

func TestPlacesAreToScale(t *testing.T) {
	// The main stations of Cologne and Dortmund are 73 km apart.
	p := NewPlaces(locale.English, []Event{{Lat: 50.943, Lon: 6.959}, {}, {Lat: 51.518, Lon: 7.459}}, true)
	var scale float64
	if _, err := fmt.Sscanf(p.ScaleLabel, "%f km", &scale); err != nil {
		t.Fatalf("scale %q: %v", p.ScaleLabel, err)
	}
	east, north := p.Points[1].X-p.Points[0].X, p.Points[0].Y-p.Points[1].Y
	if km := math.Hypot(east, north) / p.Scale * scale; len(p.Points) != 2 || east <= 0 || north <= 0 || math.Abs(km-73) > 1 {
		t.Errorf("%.1f km in %+v", km, p)
	}
	if NewPlaces(locale.English, []Event{{}}, true) != nil {
		t.Error("a plot without any position")
	}
}

func TestTimelinesOfAnyLengthHaveAFewTicks(t *testing.T) {
	start := berlin.Date(2026, time.November, 2, 7, 13, 0)
	for length := time.Second; length < 40*365*24*time.Hour; length *= 3 {
		ticks := NewTimeline(locale.English, []Event{{Time: start, Evidence: true}, {Time: start.Add(length), Evidence: true}}, nil).Ticks
		if len(ticks) < 2 || len(ticks) > 7 {
			t.Errorf("%s: %d ticks", length, len(ticks))
		}
	}
}

func TestAWrongClockDoesNotSqueezeATimeline(t *testing.T) {
	at := berlin.Date(2026, time.November, 2, 7, 13, 0)
	line := NewTimeline(locale.English, []Event{{Time: at.AddDate(-15, 0, 0)}, {Time: at, Evidence: true}, {Time: at.AddDate(0, 0, 9)}}, nil)
	if dots := line.Lanes[0].Dots; line.LeftOut != 1 || len(dots) != 2 || dots[0].At-dots[1].At < 80 {
		t.Errorf("%+v", line)
	}
}
