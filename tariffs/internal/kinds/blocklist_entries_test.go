package kinds

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"kontrollwerk/schemas/model"
)

func TestEntriesSortLikeStringsAndStably(t *testing.T) {
	type entry struct {
		ticket string
		line   uint32
	}
	random := rand.New(rand.NewPCG(7, 8))
	var list entryList
	var want []entry
	for line := range uint32(5000) {
		ticket := strings.Repeat("a", 1+random.IntN(26))
		for range random.IntN(4) {
			ticket += []string{"\x00", "a", "b", "\xff"}[random.IntN(4)]
		}
		want = append(want, entry{ticket, line})
		if err := list.add(model.TicketID(ticket), listed{line: line}); err != nil {
			t.Fatal(err)
		}
	}
	list.sort()
	slices.SortStableFunc(want, func(a, b entry) int { return strings.Compare(a.ticket, b.ticket) })
	for i, e := range list.entries {
		if got := (entry{list.ticket(e), e.line}); got != want[i] {
			t.Fatalf("entry %d is %q of line %d; want %q of line %d", i, got.ticket, got.line, want[i].ticket, want[i].line)
		}
	}
}
