package usage

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"kontrollwerk/internal/platform/berlin"
)

// A ride starts at each control that no earlier one on its line precedes within the gap.
func TestCollapseAgreesWithTheDefinition(t *testing.T) {
	const gap = 30 * 60_000
	random := rand.New(rand.NewPCG(7, 7))
	lines := []*line{{LineKey: LineKey{1, "A"}}, {LineKey: LineKey{1, "B"}, index: 1}, {LineKey: LineKey{2, "A"}, index: 2}}
	for range 1000 {
		var controls, want []control
		for range random.IntN(25) {
			controls = append(controls, control{line: lines[random.IntN(3)], at: random.Int64N(40) * gap / 3, grade: valid})
		}
		for _, c := range controls {
			continues := slices.ContainsFunc(controls, func(other control) bool { return other.line == c.line && other.at < c.at && c.at-other.at <= gap })
			if !continues && !slices.Contains(want, c) {
				want = append(want, c)
			}
		}
		got := collapse(slices.Clone(controls), gap)
		if len(got) != len(want) || slices.ContainsFunc(got, func(ride control) bool { return !slices.Contains(want, ride) }) {
			t.Fatalf("%v: got %v, want %v", controls, got, want)
		}
	}
}

func TestClockFollowsBothClockChanges(t *testing.T) {
	for text, want := range map[string]struct {
		day    DayType
		minute int
	}{
		"2026-03-29T03:10:00+02:00": {Sunday, 190},
		"2026-03-31T23:59:59+02:00": {Weekday, 1439},
		"2026-10-25T02:30:00+02:00": {Sunday, 150},
		"2026-10-25T02:30:00+01:00": {Sunday, 150},
		"2026-10-31T23:59:59+01:00": {Saturday, 1439},
	} {
		at := must(time.Parse(time.RFC3339, text))
		month := berlin.MonthOf(at)
		if day, minute := newClock(month, 0).at(at.Sub(month.Start()).Milliseconds()); day != want.day || minute != want.minute {
			t.Errorf("%s: got %s, minute %d", text, day, minute)
		}
	}
}
