package usage

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestByTicketAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(9, 1))
	var sorter byTicket
	// Narrow ranges fill a bucket, and make tickets share its next digit.
	for _, width := range []uint64{1 << 63, 1 << 50, 1 << 41, 3} {
		low := random.Uint64N(1 << 62)
		sorter.reset(low, low+width)
		tickets := []uint64{low, low + width}
		for range 500 {
			tickets = append(tickets, low+random.Uint64N(width))
		}
		want := map[uint64]uint64{}
		for range 5000 {
			ticket, value := tickets[random.IntN(len(tickets))], random.Uint64()
			sorter.add(ticket, value, 0)
			want[ticket] += value
		}
		got, order := map[uint64]uint64{}, []uint64{}
		for values := range sorter.tickets() {
			order = append(order, values[0].ticket)
			for _, v := range values {
				got[values[0].ticket] += v.value
			}
		}
		if !maps.Equal(got, want) || !slices.Equal(order, slices.Sorted(maps.Keys(want))) {
			t.Errorf("a range of %d: %d tickets, want %d in order", width, len(order), len(want))
		}
	}
}
