package split

import (
	"fmt"
	"math"
	"math/big"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
)

// NoKey holds the sales that match no row of a table, until its fallback shares them.
const NoKey scheme.Receiver = "(no key)"

func (s splitter) byTable(w *weighing, rule *scheme.Split, stakes []stake) {
	table := s.Keys[rule.Table]
	if table == nil {
		w.err = fmt.Errorf("the key table %q was not read", rule.Table)
		return
	}
	w.lacking = fmt.Sprintf("no sale has a key in the table %q", rule.Table)
	portions := portionsOf(stakes, true)
	if len(portions) == 0 { // an allocated amount, which only a key for all sales can share
		portions = []*portion{{value: 1, exact: exact(1)}}
	}
	w.beginPortions(portions)
	unmatched := new(big.Rat)
	for _, own := range portions {
		key, err := table.Find(own.unit, own.keyDay)
		if err != nil {
			w.err = fmt.Errorf("the table %q, for %s: %w", rule.Table, own.unit.Label(), err)
			return
		}
		if key == nil {
			if own.exact.Sign() != 0 {
				unmatched.Add(unmatched, own.exact)
				w.exceptions = append(w.exceptions, UnitAmount{Unit: own.unit, Cents: model.Cents(math.Round(own.value))})
				w.give(rule, NoKey, own, 1, UnitAmount{}, 0)
			}
			continue
		}
		var total float64
		for _, weight := range key.Weights {
			total += weight
		}
		if key.Product == 0 {
			own.unit.Product = 0
		}
		for i, receiver := range key.Receivers {
			if key.Weights[i] > 0 {
				w.give(rule, receiver, own, key.Weights[i]/total, UnitAmount{Basis: OfKey}, 0)
			}
		}
	}
	if w.endPortions(); len(w.exceptions) > 0 {
		w.notes = append(w.notes, fmt.Sprintf("Sales of %s EUR match no row of the table %q.", euros(unmatched), rule.Table))
	}
}
