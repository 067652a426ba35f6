package chart

// Part is a coloured part of a bar.
type Part struct {
	Size  float64
	Class string
}

// Bar is one labelled row of a bar chart.
type Bar struct {
	Label, Detail, Link string
	// Value and Note stand at its end.
	Value, Note string
	Parts       []Part
	// Interval and Mark are optional.
	Interval *[2]float64
	Mark     *float64

	// NewBars fills in the rest.
	Segments          []Segment
	Low, High, MarkAt Percent
}

// Bars is a chart of horizontal bars on one scale from zero.
type Bars struct {
	Legend []Series
	Bars   []Bar
}

// NewBars scales the bars to the longest. A negative part has no length.
func NewBars(bars []Bar, legend ...Series) *Bars {
	var longest float64
	for _, bar := range bars {
		longest = max(longest, bar.reach())
	}
	for i := range bars {
		bar, start := &bars[i], 0.0
		for _, part := range bar.Parts {
			if part.Size > 0 {
				bar.Segments = append(bar.Segments, Segment{Start: percent(start, longest), Length: percent(part.Size, longest), Class: part.Class})
				start += part.Size
			}
		}
		if bar.Interval != nil {
			bar.Low, bar.High = percent(bar.Interval[0], longest), percent(bar.Interval[1], longest)
		}
		if bar.Mark != nil {
			bar.MarkAt = percent(*bar.Mark, longest)
		}
	}
	return &Bars{Legend: legend, Bars: bars}
}

func (b Bar) reach() (reach float64) {
	for _, part := range b.Parts {
		reach += max(part.Size, 0)
	}
	if b.Interval != nil {
		reach = max(reach, b.Interval[1])
	}
	if b.Mark != nil {
		reach = max(reach, *b.Mark)
	}
	return reach
}
