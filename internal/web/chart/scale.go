// Package chart lays out the dashboard's charts, which templates then draw as SVG.
// Positions are percentages, so that a chart fills any width while its text keeps its size.
package chart

import (
	"fmt"
	"math"
)

// Percent is a position or a length, from 0 to 100.
type Percent float64

func (p Percent) String() string { return fmt.Sprintf("%.3f%%", float64(p)) }

func percent(part, whole float64) Percent {
	if whole <= 0 {
		return 0
	}
	return Percent(100 * min(max(part/whole, 0), 1))
}

// Series is an entry of a legend. Its Class gives it a colour.
type Series struct{ Label, Class string }

// Tick is a labelled line of an axis. A Minor one loses its label where space is short.
type Tick struct {
	At    Percent
	Label string
	Minor bool
}

// roundStep is the smallest of 1, 2, 5, 10, 20 ... (or their tenths) that is at least rough.
func roundStep(rough float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= rough {
			return factor * power
		}
	}
	return 10 * power
}
