// Package split divides a pool down its tree of splits, exactly.
package split

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"slices"

	"kontrollwerk/internal/revenue/apportion"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// Node is an amount, and how it was split further.
type Node struct {
	Receiver scheme.Receiver `json:"receiver"`
	Cents    model.Cents     `json:"cents"`
	// Weight is in the unit of the parent's method: cents sold, key points, boardings or person-kilometres.
	Weight float64 `json:"weight"`
	Share  float64 `json:"share"` // of the parent's amount after its hold-back
	// Places are those whose sales count for it in a split by postcode.
	Places   []sales.Place `json:"places,omitempty"`
	HeldBack bool          `json:"held_back,omitempty"`
	Usage    *Usage        `json:"usage,omitempty"`
	By       scheme.Method `json:"by,omitempty"`
	Notes    []string      `json:"notes,omitempty"`
	Parts    []*Node       `json:"parts,omitempty"`

	// These are only in a tree that Pool has just returned. A statement lists them apart.
	Lines []LineAmount `json:"-"` // of an operator's part in a split by usage
	Units []UnitAmount `json:"-"` // of an end of the tree, if a split of the pool goes by rooms
	// Exceptions are the sales that match no key of this split, or that borrow their shares.
	Exceptions []UnitAmount                   `json:"-"`
	Spreads    map[usage.LineKey]usage.Spread `json:"-"` // of the shares in a split by usage

	deviations usage.Deviations // of Cents
	noisy      bool             // a split above it has added floats
	followed   bool             // a split by ticket lies above it
}

// StemsFrom reports whether sales of this origin count for the node, given its parent's method.
func (n *Node) StemsFrom(by scheme.Method, origin sales.Origin) bool {
	switch {
	case n.HeldBack || n.Receiver == scheme.Unallocated:
	case by == scheme.BySeller:
		return receiverOf(origin.Seller) == n.Receiver
	case by == scheme.ByPostcode:
		return slices.Contains(n.Places, origin.Place)
	}
	return true
}

// Walk visits the node and all below it, each with the path from this node down to it.
func (n *Node) Walk(visit func(path []*Node)) { n.walk(nil, visit) }

func (n *Node) walk(above []*Node, visit func(path []*Node)) {
	path := append(slices.Clip(above), n)
	visit(path)
	for _, part := range n.Parts {
		part.walk(path, visit)
	}
}

// Leaf is all that one receiver gets from a pool.
type Leaf struct {
	Receiver scheme.Receiver
	Cents    model.Cents
	// Margin is half the 95 % interval. It is set if the amount rests on usage shares, and
	// no split by ticket has a part in it.
	Margin model.Optional[float64]
}

// Leaves adds up the ends of a tree that Pool has just returned, in the receivers' order.
func (n *Node) Leaves() (leaves []Leaf) {
	sums := map[scheme.Receiver]*Node{}
	n.Walk(func(path []*Node) {
		leaf := path[len(path)-1]
		if len(path) == 1 || leaf.By != "" {
			return
		}
		if sums[leaf.Receiver] == nil {
			sums[leaf.Receiver] = &Node{}
		}
		sum := sums[leaf.Receiver]
		sum.Cents, sum.followed = sum.Cents+leaf.Cents, sum.followed || leaf.followed
		sum.deviations = sum.deviations.Plus(1, leaf.deviations)
	})
	for _, receiver := range slices.Sorted(maps.Keys(sums)) {
		sum := sums[receiver]
		margin := sum.deviations.Margin()
		leaves = append(leaves, Leaf{receiver, sum.Cents, model.Optional[float64]{Value: margin, Set: margin > 0 && !sum.followed}})
	}
	return leaves
}

// holding is one seller's sales to one place, and in a pool that needs them with the same details.
type holding struct {
	seller model.OrgID
	place  sales.Place
	unit   usage.Unit
	keyDay string
}

func holdingOf(origin sales.Origin, detailed bool) holding {
	own := holding{seller: origin.Seller, place: origin.Place}
	if detailed {
		own.unit, own.keyDay = usage.UnitOf(scheme.CategoryOf(origin.Product, "", uint32(origin.Room), origin.PriceLevel, "")), origin.KeyDay
	}
	return own
}

// stake is the fraction of a holding from which an amount stems.
type stake struct {
	holding
	cents    model.Cents // of the whole holding
	fraction *big.Rat
}

func (s stake) value() *big.Rat { return new(big.Rat).Mul(s.fraction, exact(s.cents)) }

func (s stake) times(factor *big.Rat) stake {
	s.fraction = new(big.Rat).Mul(s.fraction, factor)
	return s
}

// funds are the sales behind an amount, which is worth scale times their value.
type funds struct {
	stakes []stake
	scale  *big.Rat
	units  []unitWeight // set if the split above went by them
}

func (f funds) times(factor *big.Rat) funds {
	return funds{stakes: f.stakes, scale: new(big.Rat).Mul(f.scale, factor)}
}

// claim is a receiver's weight in a split.
type claim struct {
	weight *big.Rat
	// stakes are the receiver's own sales, if the split goes by sales.
	stakes   []stake
	units    []unitWeight
	estimate *usage.Estimate
}

// weighing is what a method makes of its inputs.
type weighing struct {
	claims  map[scheme.Receiver]*claim
	inCents bool // the weights are sales
	notes   []string
	lacking string // what is missing if the weights add up to nothing
	err     error

	noisy      bool // the weights are sums of floats, and total is what they should add up to
	total      *big.Rat
	exceptions []UnitAmount
	spreads    map[usage.LineKey]usage.Spread
}

func (w *weighing) addStake(receiver scheme.Receiver, s stake) {
	if w.claims[receiver] == nil {
		w.claims[receiver] = &claim{weight: new(big.Rat)}
	}
	c := w.claims[receiver]
	c.weight, c.stakes = c.weight.Add(c.weight, s.value()), append(c.stakes, s)
}

type splitter struct {
	pool *scheme.Pool
	Evidence
	detailed bool
	unitsOf  map[*stake][]unitWeight // by the first of some stakes
}

// Pool splits the pool's revenue, which it picks from the lines.
func Pool(pool *scheme.Pool, lines []sales.Line, evidence Evidence) (*Node, error) {
	return Amount(pool, model.Optional[model.Cents]{}, lines, evidence)
}

// Amount is Pool for an amount that, if it is set, takes the place of the lines' sum. The lines
// then serve as weights alone.
func Amount(pool *scheme.Pool, amount model.Optional[model.Cents], lines []sales.Line, evidence Evidence) (*Node, error) {
	root := &Node{Receiver: scheme.Receiver(pool.Name), Share: 1}
	s := splitter{pool, evidence, pool.Needs(scheme.NeedsDetails), map[*stake][]unitWeight{}}
	var stakes []stake
	index := map[holding]int{}
	for _, line := range lines {
		if line.Pool != pool.Name {
			continue
		}
		key := holdingOf(line.Origin, s.detailed)
		if _, known := index[key]; !known {
			index[key], stakes = len(stakes), append(stakes, stake{holding: key, fraction: exact(1)})
		}
		stakes[index[key]].cents += line.Cents
		root.Cents += line.Cents
	}
	if amount.Set {
		root.Cents = amount.Value
	} else if len(stakes) == 0 {
		return root, nil
	}
	if err := s.split(root, pool.Split, funds{stakes: stakes, scale: exact(1)}); err != nil {
		return nil, fmt.Errorf("pool %q: %w", pool.Name, err)
	}
	return root, nil
}

// split gives the node its parts.
func (s splitter) split(node *Node, rule *scheme.Split, from funds) error {
	if rule == nil {
		if s.detailed {
			node.Units = s.unitAmounts(node.Cents, from)
		}
		return nil
	}
	node.By = rule.By
	rest := *node
	if rule.HoldBack != nil {
		var err error
		if from, err = s.holdBack(node, &rest, rule, from); err != nil {
			return err
		}
	}
	w := s.weigh(rule, from.stakes)
	if w.err != nil {
		return w.err
	}
	receivers := slices.Sorted(maps.Keys(w.claims))
	weights := make([]*big.Rat, len(receivers))
	for i, receiver := range receivers {
		weights[i] = w.claims[receiver].weight
	}
	total, perWeight := cmp.Or(w.total, apportion.Sum(weights)), from.scale
	switch {
	case total.Sign() != 0:
		perWeight = new(big.Rat).Quo(exact(rest.Cents), total)
	case rest.Cents != 0:
		return s.fallBack(node, &rest, rule, from, w.lacking)
	}
	// Otherwise sales and cancellations cancel out, and each receiver keeps its own.
	node.Notes, node.Exceptions, node.Spreads = append(node.Notes, w.notes...), w.exceptions, w.spreads
	rest.noisy = rest.noisy || w.noisy || rule.Needs(scheme.NeedsTickets)
	noisy := rest.noisy && w.inCents
	for i, cents := range apportion.Round(rest.Cents, quotas(weights, perWeight, noisy)) {
		claim, share := w.claims[receivers[i]], new(big.Rat)
		if total.Sign() != 0 {
			share.Quo(claim.weight, total)
		}
		part := rest.part(receivers[i], cents, share, claim)
		partFunds := funds{claim.stakes, perWeight, claim.units}
		if !w.inCents {
			partFunds = from.times(share)
		}
		node.Parts = append(node.Parts, part)
		next := rule.Next(part.Receiver)
		if rule.By == scheme.ByTable && part.Receiver == NoKey {
			if next = rule.Fallback; next == nil {
				part.Receiver = scheme.Unallocated
			}
		}
		if err := s.split(part, next, partFunds); err != nil {
			return err
		}
	}
	return nil
}

func quotas(weights []*big.Rat, perWeight *big.Rat, noisy bool) []*big.Rat {
	quotas := make([]*big.Rat, len(weights))
	for i, weight := range weights {
		if quotas[i] = new(big.Rat).Mul(weight, perWeight); noisy {
			quotas[i] = withoutNoise(quotas[i])
		}
	}
	return quotas
}

func (n *Node) part(receiver scheme.Receiver, cents model.Cents, share *big.Rat, c *claim) *Node {
	part := &Node{Receiver: receiver, Cents: cents, noisy: n.noisy, followed: n.followed || n.By.Needs(scheme.NeedsTickets)}
	part.Weight, _ = c.weight.Float64()
	part.Share, _ = share.Float64()
	part.deviations = usage.Deviations{}.Plus(part.Share, n.deviations)
	if n.By == scheme.ByPostcode {
		for _, stake := range c.stakes {
			part.Places = append(part.Places, stake.place)
		}
		slices.Sort(part.Places)
		part.Places = slices.Compact(part.Places)
	}
	if c.estimate != nil {
		part.setUsage(c.estimate, n.Cents)
	}
	return part
}

// holdBack takes the held share out of rest, and returns the funds that are left.
func (s splitter) holdBack(node, rest *Node, rule *scheme.Split, from funds) (funds, error) {
	held := rule.HoldBack.Fraction
	left := new(big.Rat).Sub(exact(1), held)
	cents := apportion.Round(node.Cents, apportion.Quotas(node.Cents, []*big.Rat{held, left}))
	part := node.part(rule.HoldBack.Receiver, cents[0], held, &claim{weight: held})
	part.HeldBack, part.followed = true, node.followed
	node.Parts = append(node.Parts, part)
	rest.Cents, rest.deviations = cents[1], node.deviations.Plus(-1, part.deviations)
	return from.times(left), s.split(part, rule.Then[part.Receiver], from.times(held))
}

// fallBack deals with money that the split has nothing to share by.
func (s splitter) fallBack(node, rest *Node, rule *scheme.Split, from funds, lacking string) error {
	note := fmt.Sprintf("The split by %s has nothing to share %s EUR by: %s.", rule.By, export.Euros(rest.Cents), lacking)
	switch {
	case rule.Fallback != nil:
		rest.Notes = append(rest.Notes, note+" Its fallback is used.")
		if err := s.split(rest, rule.Fallback, from); err != nil {
			return err
		}
		node.By, node.Notes, node.Parts = rest.By, rest.Notes, append(node.Parts, rest.Parts...)
		node.Exceptions, node.Spreads = rest.Exceptions, rest.Spreads
	case rule.By == scheme.ByPostcode && !s.HasPostcodes:
		return fmt.Errorf("the split by postcode in line %d: %s: run `ingest import postcodes`", rule.Line, lacking)
	default:
		node.Notes = append(node.Notes, note+" They stay unallocated.")
		part := rest.part(scheme.Unallocated, rest.Cents, exact(1), &claim{weight: new(big.Rat)})
		node.Parts = append(node.Parts, part)
		return s.split(part, nil, from)
	}
	return nil
}

func exact(cents model.Cents) *big.Rat { return big.NewRat(int64(cents), 1) }
