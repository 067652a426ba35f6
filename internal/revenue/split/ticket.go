package split

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/big"
	"slices"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

// Millions of tickets have no common denominator, so their parts are added as floats in a
// fixed order and kept in millionths of a cent.
const microPerCent = 1_000_000

// Followed is where the tickets went that one seller sold to one place, as far as they
// were seen with one of Operators.
type Followed struct {
	Pool       string                `json:"pool"`
	Operators  []model.OrgID         `json:"operators,omitempty"`
	Seller     model.OrgID           `json:"seller"`
	Place      sales.Place           `json:"place"`
	Unit       usage.Unit            `json:"unit,omitzero"`
	KeyDay     string                `json:"key_day,omitempty"`
	Tickets    int64                 `json:"tickets"`
	Cents      model.Cents           `json:"cents"`
	MicroCents map[model.OrgID]int64 `json:"microcents"`
}

// Follow gives each seen ticket's price to its operators, for every split by ticket.
func Follow(rules *scheme.Scheme, revenue *sales.Revenue, sold *usage.Sold, sample *usage.Sample) (followed []Followed) {
	for index, pool := range rules.Pools {
		detailed := pool.Needs(scheme.NeedsDetails)
		splits := slices.DeleteFunc(slices.Collect(pool.Splits()), func(rule *scheme.Split) bool { return !rule.Needs(scheme.NeedsTickets) })
		slices.SortFunc(splits, func(a, b *scheme.Split) int { return slices.Compare(a.Operators, b.Operators) })
		for _, rule := range slices.CompactFunc(splits, func(a, b *scheme.Split) bool { return slices.Equal(a.Operators, b.Operators) }) {
			holdings, cents := map[holding]*Followed{}, map[holding]map[model.OrgID]float64{}
			sold.Follow(sample, index, rule.Admits, func(sale int32, portions []usage.Portion) {
				unit := revenue.Units[sale]
				if unit.Cents == 0 {
					return
				}
				key := holdingOf(unit.Origin, detailed)
				if holdings[key] == nil {
					holdings[key] = &Followed{Pool: pool.Name, Operators: rule.Operators, Seller: key.seller, Place: key.place, Unit: key.unit, KeyDay: key.keyDay}
					cents[key] = map[model.OrgID]float64{}
				}
				f, byOperator := holdings[key], cents[key]
				f.Tickets, f.Cents = f.Tickets+1, f.Cents+unit.Cents
				for _, portion := range portions {
					byOperator[portion.Operator] += float64(portion.Fraction * float64(unit.Cents))
				}
			})
			for _, key := range slices.SortedFunc(maps.Keys(holdings), compareHoldings) {
				holdings[key].MicroCents = inMicroCents(cents[key])
				followed = append(followed, *holdings[key])
			}
		}
	}
	return followed
}

func compareHoldings(a, b holding) int {
	return cmp.Or(cmp.Compare(a.seller, b.seller), cmp.Compare(a.place, b.place), a.unit.Compare(b.unit), cmp.Compare(a.keyDay, b.keyDay))
}

func inMicroCents(cents map[model.OrgID]float64) map[model.OrgID]int64 {
	micro := make(map[model.OrgID]int64, len(cents))
	for operator, amount := range cents {
		micro[operator] = int64(math.Round(amount * microPerCent))
	}
	return micro
}

// withoutNoise rounds a quota to a ten-thousandth of a cent, so that quotas which tie in
// exact arithmetic still do.
func withoutNoise(quota *big.Rat) *big.Rat {
	const steps = 10_000
	return new(big.Rat).SetFrac(nearest(new(big.Rat).Mul(quota, exact(steps))), big.NewInt(steps))
}

func (s splitter) byTicket(w *weighing, rule *scheme.Split, stakes []stake) {
	w.lacking = "its operators saw no ride with the pool's tickets"
	followed := map[holding]Followed{}
	for _, f := range s.Followed {
		if f.Pool == s.pool.Name && slices.Equal(f.Operators, rule.Operators) {
			followed[holding{f.Seller, f.Place, f.Unit, f.KeyDay}] = f
		}
	}
	estimates := s.Sample.Estimates(s.pool.Name, rule.Admits)
	seenSum, unseenSum := new(big.Rat), new(big.Rat)
	for _, whole := range stakes {
		f := followed[whole.holding]
		seen, unseen := whole, whole
		seen.cents, unseen.cents = f.Cents, whole.cents-f.Cents
		seenSum, unseenSum = seenSum.Add(seenSum, seen.value()), unseenSum.Add(unseenSum, unseen.value())
		for operator, micro := range f.MicroCents {
			if f.Cents != 0 {
				w.addStake(receiverOf(operator), seen.times(big.NewRat(micro, int64(f.Cents)*microPerCent)))
			}
		}
		for _, estimate := range estimates {
			if unseen.cents != 0 {
				w.addStake(receiverOf(estimate.Operator), unseen.times(new(big.Rat).SetFloat64(estimate.Share)))
			}
		}
	}
	w.notes = []string{fmt.Sprintf("Tickets worth %s EUR were seen and follow their own rides. The other %s EUR follow usage.", euros(seenSum), euros(unseenSum))}
}
