package simulate

import (
	"math"
	"time"
)

// instant is a time in Unix milliseconds, or a span of them. A world holds millions.
type instant int64

const (
	second instant = 1000
	minute         = 60 * second
	hour           = 60 * minute
	day            = 24 * hour
	never  instant = math.MaxInt64
)

func instantOf(t time.Time) instant { return instant(t.UnixMilli()) }

func (i instant) time() time.Time { return time.UnixMilli(int64(i)).UTC() }

// even rounds down to the two-second steps in which VDV counts.
func (i instant) even() instant { return i - i%(2*second) }

// queue is a binary heap by time. Unlike container/heap it does not box its values.
type queue[T any] struct{ entries []queued[T] }

type queued[T any] struct {
	at    instant
	value T
}

func (q *queue[T]) push(at instant, value T) {
	q.entries = append(q.entries, queued[T]{at, value})
	e := q.entries
	for i := len(e) - 1; i > 0 && e[i].at < e[(i-1)/2].at; i = (i - 1) / 2 {
		e[i], e[(i-1)/2] = e[(i-1)/2], e[i]
	}
}

func (q *queue[T]) due(before instant) bool { return len(q.entries) > 0 && q.entries[0].at < before }

func (q *queue[T]) pop() T {
	first, last := q.entries[0].value, len(q.entries)-1
	q.entries[0], q.entries[last] = q.entries[last], queued[T]{}
	q.entries = q.entries[:last]
	e := q.entries
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && e[child+1].at < e[child].at {
			child++
		}
		if e[i].at <= e[child].at {
			break
		}
		e[i], e[child] = e[child], e[i]
	}
	return first
}
