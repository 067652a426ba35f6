package chart

import (
	"math"
	"strings"

	"kontrollwerk/internal/platform/locale"
)

// Bucket is a stretch of time, with a count for each series.
type Bucket struct {
	Label, Title, Link string
	Counts             []float64
}

// Columns is a chart of stacked counts over time.
type Columns struct {
	Legend  []Series
	Grid    []Tick
	Labels  []Tick
	Columns []Column
}

// Column is one bucket's stack. Its Slot is the whole stretch, which reacts to the pointer.
type Column struct {
	Slot, SlotWidth, X, Width Percent
	Segments                  []Segment
	Tip, Link                 string
}

// Segment is one series' part of a column or a bar.
type Segment struct {
	Start, Length Percent
	Class         string
}

// NewColumns stacks the series from the bottom up.
func NewColumns(text *locale.Locale, series []Series, buckets []Bucket) *Columns {
	const gridLines, labels = 5, 10
	highest := 1.0
	for _, bucket := range buckets {
		highest = max(highest, sum(bucket.Counts))
	}
	step := max(1, roundStep(highest/gridLines))
	top := math.Ceil(highest/step) * step
	chart := &Columns{Legend: series}
	for value := 0.0; value <= top; value += step {
		chart.Grid = append(chart.Grid, Tick{At: 100 - percent(value, top), Label: text.Compact(value)})
	}
	slot, every := 100/Percent(len(buckets)), (len(buckets)+labels-1)/labels
	for i, bucket := range buckets {
		column := Column{Slot: Percent(i) * slot, SlotWidth: slot, Width: min(0.74*slot, 9), Link: bucket.Link}
		column.X = column.Slot + (slot-column.Width)/2
		column.stack(text, series, bucket, top)
		chart.Columns = append(chart.Columns, column)
		if i%every == 0 {
			chart.Labels = append(chart.Labels, Tick{At: column.Slot + slot/2, Label: bucket.Label, Minor: i/every%2 == 1})
		}
	}
	return chart
}

func (c *Column) stack(text *locale.Locale, series []Series, bucket Bucket, top float64) {
	below, tip := 0.0, []string{bucket.Title}
	for i, count := range bucket.Counts {
		if count > 0 {
			below += count
			c.Segments = append(c.Segments, Segment{Start: 100 - percent(below, top), Length: percent(count, top), Class: series[i].Class})
			tip = append(tip, series[i].Label+"\t"+text.Int(int64(count)))
		}
	}
	c.Tip = strings.Join(append(tip, text.T("total")+"\t"+text.Int(int64(below))), "\n")
}

func sum(values []float64) (total float64) {
	for _, value := range values {
		total += value
	}
	return total
}
