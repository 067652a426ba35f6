package split

import (
	"fmt"
	"testing"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

// Operator 901 gets 134 cents, from sales of 33⅓ and 100: exactly 33.5 and 100.5.
func TestTiesHoldBelowASplitByTicket(t *testing.T) {
	rules, err := scheme.Parse("scheme", "pools: [{name: p, split: {by: ticket, then: {901: {by: seller}}}}]")
	if err != nil {
		t.Fatal(err)
	}
	const third = 100 * microPerCent / 3
	lines := []sales.Line{{Origin: sales.Origin{Pool: "p", Seller: 1}, Cents: 100}, {Origin: sales.Origin{Pool: "p", Seller: 2}, Cents: 100}}
	root, err := Pool(&rules.Pools[0], lines, Evidence{Sample: usage.NewSample(nil, 0), Followed: []Followed{
		{Pool: "p", Seller: 1, Cents: 100, MicroCents: map[model.OrgID]int64{901: third, 902: third, 903: third}},
		{Pool: "p", Seller: 2, Cents: 100, MicroCents: map[model.OrgID]int64{901: 100 * microPerCent}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	var got string
	for _, leaf := range root.Leaves() {
		got += fmt.Sprintf("%s=%d ", leaf.Receiver, leaf.Cents)
	}
	if want := "1=34 2=100 902=33 903=33 "; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
