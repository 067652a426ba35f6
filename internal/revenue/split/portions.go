package split

import (
	"cmp"
	"maps"
	"math"
	"math/big"
	"slices"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

// Basis is what shared the sales of a room, price level or product.
type Basis string

// The bases. All but a key name whose rides were used.
const (
	OfRoom             = Basis(scheme.PerRoom)
	OfPriceLevel       = Basis(scheme.PerPriceLevel)
	OfProduct          = Basis(scheme.PerProduct)
	OfPool       Basis = "pool"
	OfKey        Basis = "key"
)

// UnitAmount is what stems from the sales of one room and price level. It has a product only
// where a split went by that.
type UnitAmount struct {
	usage.Unit
	Cents model.Cents `json:"cents"`
	Basis Basis       `json:"basis,omitempty"`
	// Rides are those of the unit itself with all operators. Borrowed means that they were too few.
	Rides    int64       `json:"rides,omitempty"`
	Borrowed bool        `json:"borrowed,omitempty"`
	Margin   model.Cents `json:"margin_cents,omitempty"` // half the 95 % interval
}

// LineAmount is what one line has earned.
type LineAmount struct {
	usage.LineKey
	Cents model.Cents `json:"cents"`
}

// portion is the sales that one key, or the rides of one unit, share alike.
type portion struct {
	unit   usage.Unit
	keyDay string
	stakes []stake
	exact  *big.Rat
	value  float64
	rides  int64
}

func portionsOf(stakes []stake, byProduct bool) []*portion {
	type identity struct {
		unit   usage.Unit
		keyDay string
	}
	portions := map[identity]*portion{}
	for _, s := range stakes {
		key := identity{s.unit, s.keyDay}
		if !byProduct {
			key.unit.Product = 0
		}
		if portions[key] == nil {
			portions[key] = &portion{unit: key.unit, keyDay: key.keyDay, exact: new(big.Rat)}
		}
		own := portions[key]
		own.stakes, own.exact = append(own.stakes, s), own.exact.Add(own.exact, s.value())
	}
	for _, own := range portions {
		own.value, _ = own.exact.Float64()
	}
	return slices.SortedFunc(maps.Values(portions), func(a, b *portion) int { return cmp.Or(a.unit.Compare(b.unit), cmp.Compare(a.keyDay, b.keyDay)) })
}

// unitWeight is a unit's part in an amount, and the margin of that part.
type unitWeight struct {
	UnitAmount
	weight, margin float64
}

// beginPortions starts a weighing in which each portion has shares of its own. Thousands of them
// have no common denominator, so their parts are added as floats, in a fixed order.
func (w *weighing) beginPortions(portions []*portion) {
	w.inCents, w.noisy, w.total = true, true, new(big.Rat)
	for _, own := range portions {
		w.total.Add(w.total, own.exact)
	}
}

func (w *weighing) give(rule *scheme.Split, receiver scheme.Receiver, from *portion, share float64, row UnitAmount, margin float64) {
	if w.claims[receiver] == nil {
		w.claims[receiver] = &claim{}
	}
	c := w.claims[receiver]
	row.Unit = from.unit
	c.units = append(c.units, unitWeight{row, float64(share * from.value), margin * math.Abs(from.value)})
	if receiver == NoKey || rule.Next(receiver) != nil {
		fraction := new(big.Rat).SetFloat64(share)
		for _, s := range from.stakes {
			c.stakes = append(c.stakes, s.times(fraction))
		}
	}
}

func (w *weighing) endPortions() {
	for _, c := range w.claims {
		var sum float64
		for _, unit := range c.units {
			sum += unit.weight
		}
		c.weight = new(big.Rat).SetFloat64(sum)
	}
}

// unitAmounts divides an amount that is split no further by the rooms from which it stems.
func (s splitter) unitAmounts(cents model.Cents, from funds) []UnitAmount {
	units := from.units
	if units == nil && len(from.stakes) > 0 {
		if s.unitsOf[&from.stakes[0]] == nil {
			for _, own := range portionsOf(from.stakes, false) {
				s.unitsOf[&from.stakes[0]] = append(s.unitsOf[&from.stakes[0]], unitWeight{UnitAmount: UnitAmount{Unit: own.unit}, weight: own.value})
			}
		}
		units = s.unitsOf[&from.stakes[0]]
	}
	var rows []UnitAmount
	var weights, margins []float64
	index := map[UnitAmount]int{}
	for _, unit := range units {
		if _, known := index[unit.UnitAmount]; !known {
			index[unit.UnitAmount], rows, weights, margins = len(rows), append(rows, unit.UnitAmount), append(weights, 0), append(margins, 0)
		}
		weights[index[unit.UnitAmount]] += unit.weight
		margins[index[unit.UnitAmount]] += unit.margin
	}
	scale, _ := from.scale.Float64()
	for i, part := range divide(cents, weights) {
		rows[i].Cents, rows[i].Margin = part, model.Cents(math.Round(math.Abs(scale)*margins[i]))
	}
	return rows
}

func lineAmounts(cents model.Cents, shares map[usage.LineKey]float64) (amounts []LineAmount) {
	lines := slices.SortedFunc(maps.Keys(shares), usage.LineKey.Compare)
	weights := make([]float64, len(lines))
	for i, line := range lines {
		weights[i] = shares[line]
	}
	for i, part := range divide(cents, weights) {
		amounts = append(amounts, LineAmount{lines[i], part})
	}
	return amounts
}

// divide breaks an amount down by largest remainder. Weights that cancel out are cents themselves.
func divide(cents model.Cents, weights []float64) []model.Cents {
	var total float64
	for _, weight := range weights {
		total += weight
	}
	perWeight := float64(cents) / total
	if math.Abs(total) < 1e-9 {
		perWeight = 1
	}
	parts, remainders, order := make([]model.Cents, len(weights)), make([]float64, len(weights)), make([]int, len(weights))
	for i, weight := range weights {
		whole := math.Floor(weight * perWeight)
		parts[i], remainders[i], order[i], cents = model.Cents(whole), weight*perWeight-whole, i, cents-model.Cents(whole)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(remainders[b], remainders[a]) })
	for place, i := range order {
		more := model.Cents(math.Ceil(float64(cents) / float64(len(order)-place)))
		parts[i], cents = parts[i]+more, cents-more
	}
	return parts
}
