package usage

import (
	"cmp"
	"iter"
	"slices"
)

const prefixShift = 48

type ticketValue struct{ ticket, value, check uint64 }

// byTicket sorts values by their tickets' hashes. Since those are random, spreading them by
// their top bits and then by the next eight leaves little to compare. It reuses its memory.
type byTicket struct {
	firstPrefix uint64
	buckets     [][]ticketValue
	sorted      []ticketValue
}

// reset prepares for the hashes from low to high.
func (b *byTicket) reset(low, high uint64) {
	b.firstPrefix = low >> prefixShift
	for len(b.buckets) <= int(high>>prefixShift-b.firstPrefix) {
		b.buckets = append(b.buckets, nil)
	}
	for i := range b.buckets {
		b.buckets[i] = b.buckets[i][:0]
	}
}

func (b *byTicket) add(ticket, value, check uint64) {
	bucket := &b.buckets[ticket>>prefixShift-b.firstPrefix]
	*bucket = append(*bucket, ticketValue{ticket, value, check})
}

// tickets gives each ticket's values, in the order of the hashes. They hold until the next are asked for.
func (b *byTicket) tickets() iter.Seq[[]ticketValue] {
	return func(yield func([]ticketValue) bool) {
		for _, bucket := range b.buckets {
			for rest := b.sort(bucket); len(rest) > 0; {
				count := 1
				for count < len(rest) && rest[count].ticket == rest[0].ticket {
					count++
				}
				if !yield(rest[:count]) {
					return
				}
				rest = rest[count:]
			}
		}
	}
}

func (b *byTicket) sort(bucket []ticketValue) []ticketValue {
	byHash := func(x, y ticketValue) int { return cmp.Compare(x.ticket, y.ticket) }
	const fewValues = 32
	if len(bucket) < fewValues {
		slices.SortFunc(bucket, byHash)
		return bucket
	}
	digit := func(v ticketValue) uint8 { return uint8(v.ticket >> (prefixShift - 8)) }
	var next [256]int
	for _, v := range bucket {
		next[digit(v)]++
	}
	start := 0
	for i, count := range next {
		next[i], start = start, start+count
	}
	b.sorted = slices.Grow(b.sorted[:0], len(bucket))[:len(bucket)]
	for _, v := range bucket {
		b.sorted[next[digit(v)]] = v
		next[digit(v)]++
	}
	start = 0
	for _, end := range next {
		run := b.sorted[start:end]
		if start = end; slices.ContainsFunc(run, func(v ticketValue) bool { return v.ticket != run[0].ticket }) {
			slices.SortFunc(run, byHash)
		}
	}
	return b.sorted
}
