package masterdata

import (
	"slices"
	"time"

	"kontrollwerk/internal/platform/berlin"
)

// The stored first and last day of an open period: the range of ClickHouse's Date32.
var (
	FirstDay = time.Date(1900, time.January, 1, 0, 0, 0, 0, time.UTC)
	LastDay  = time.Date(2299, time.December, 31, 0, 0, 0, 0, time.UTC)
)

// EndOfTime ends a block that still holds. The driver cannot write instants much later.
var EndOfTime = time.Date(2200, time.January, 1, 0, 0, 0, 0, time.UTC)

// period is a span of Unix seconds without its end.
type period struct{ start, end int64 }

// periodOfDays covers both calendar days in Europe/Berlin, and all between them.
func periodOfDays(first, last time.Time) period {
	return period{
		start: berlin.Date(first.Year(), first.Month(), first.Day(), 0, 0, 0).Unix(),
		end:   berlin.Date(last.Year(), last.Month(), last.Day()+1, 0, 0, 0).Unix(),
	}
}

func (p period) contains(t time.Time) bool { return p.start <= t.Unix() && t.Unix() < p.end }

type dated[T any] struct {
	period
	value T
}

// history has the latest start first, so that a new price needs no end on the old one.
type history[T any] []dated[T]

func (h history[T]) with(p period, value T) history[T] {
	at := 0
	for at < len(h) && h[at].start > p.start {
		at++
	}
	return slices.Insert(h, at, dated[T]{p, value})
}

func (h history[T]) at(t time.Time) (value T, ok bool) {
	for i := range h {
		if h[i].contains(t) {
			return h[i].value, true
		}
	}
	return value, false
}
