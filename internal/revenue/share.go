package revenue

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/register"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
	"kontrollwerk/tariffs"
)

// BookingsPool is the pool under which shares list the manual bookings. They add up to zero.
const BookingsPool = "manual bookings"

// sharing divides one month's money. It reads no store, so Verify can do it again.
type sharing struct {
	rules    *scheme.Scheme
	partners *register.Register
	evidence split.Evidence
}

// resolve gives the partner's id for any of its ids and names.
func resolve(partners *register.Register, receiver scheme.Receiver) scheme.Receiver {
	if org, known := partners.Find(string(receiver)); known && receiver != scheme.Unallocated {
		return party(org)
	}
	return receiver
}

func (h sharing) office() scheme.Receiver {
	return resolve(h.partners, cmp.Or(h.rules.Office, scheme.DefaultOffice))
}

// divide fills the statement's pools and shares from its sales, allocations and bookings.
func (h sharing) divide(s *Statement) (Standing, error) {
	s.Pools, s.Shares, s.Intervals, s.Cents = []*split.Node{}, []Share{}, []Interval{}, 0
	takings, gross := map[scheme.Receiver]model.Cents{}, grossSums{}
	byPool := map[string][]sales.Line{}
	for _, line := range s.Sales {
		takings[party(line.Seller)] += line.Cents
		byPool[line.Pool] = append(byPool[line.Pool], line)
	}
	for i := range h.rules.Pools {
		pool := &h.rules.Pools[i]
		lines, allocations := byPool[pool.Name], keep(s.Allocations, func(a bookings.Allocation) bool { return a.Pool == pool.Name })
		root, err := h.split(pool, lines, allocations)
		if err != nil {
			return Standing{}, err
		}
		leaves := root.Leaves()
		for _, leaf := range leaves {
			s.Shares = append(s.Shares, Share{Pool: pool.Name, Receiver: leaf.Receiver, Cents: leaf.Cents})
			if leaf.Margin.Set {
				s.Intervals = append(s.Intervals, intervalOf(pool.Name, leaf))
			}
		}
		s.Pools, s.Cents = append(s.Pools, root), s.Cents+root.Cents
		if len(allocations) > 0 {
			// The office gets from the clearing, or pays to it, what the sellers' takings lack.
			takings[h.office()] += root.Cents - soldFor(lines)
		}
		h.addGross(gross, pool, leaves, lines, allocations)
	}
	booked := map[scheme.Receiver]model.Cents{}
	for _, b := range s.Bookings {
		booked[b.Receiver] += b.Cents
		booked[b.Payer] -= b.Cents
		gross[rated{b.Receiver, b.VATRate}] += b.Cents
		gross[rated{b.Payer, b.VATRate}] -= b.Cents
	}
	for _, receiver := range sortedKeys(booked) {
		s.Shares = append(s.Shares, Share{Pool: BookingsPool, Receiver: receiver, Cents: booked[receiver]})
	}
	return Standing{list(s.Shares), takings, gross.sorted()}, nil
}

func soldFor(lines []sales.Line) (cents model.Cents) {
	for _, line := range lines {
		cents += line.Cents
	}
	return cents
}

// split gives the pool's tree, with partners' ids at its ends.
func (h sharing) split(pool *scheme.Pool, lines []sales.Line, allocations []bookings.Allocation) (root *split.Node, err error) {
	var allocated model.Optional[model.Cents]
	for _, a := range allocations {
		allocated = model.Some(allocated.Value + a.Cents)
	}
	if allocated.Set && pool.Split.By == scheme.ByPostcode {
		root, err = h.splitByLand(pool, lines, allocations)
	} else {
		root, err = split.Amount(pool, allocated, lines, h.evidence)
	}
	if err != nil {
		return nil, err
	}
	walkParts([]*split.Node{root}, func(above []*split.Node, part *split.Node) {
		if isLand := above[len(above)-1].By == scheme.ByPostcode && part.Receiver.IsLand(); part.By == "" && !isLand {
			part.Receiver = resolve(h.partners, part.Receiver)
		}
	})
	return root, nil
}

// splitByLand passes over the split by postcode and its hold-back, which the clearing has done.
func (h sharing) splitByLand(pool *scheme.Pool, lines []sales.Line, allocations []bookings.Allocation) (*split.Node, error) {
	root, amounts := &split.Node{Receiver: scheme.Receiver(pool.Name), Share: 1, By: scheme.ByPostcode}, map[scheme.Receiver]model.Cents{}
	for _, a := range allocations {
		root.Cents, amounts[a.Land] = root.Cents+a.Cents, amounts[a.Land]+a.Cents
	}
	for _, land := range sortedKeys(amounts) {
		local := *pool
		if local.Split = pool.Split.Next(land); local.Split == nil || land == "" {
			return nil, fmt.Errorf("pool %q goes by postcode, so its allocation needs a Land that has a split under then; it has %q", pool.Name, land)
		}
		residents := keep(lines, func(line sales.Line) bool { return strings.Contains(string(line.Place), string(land)) })
		part, err := split.Amount(&local, model.Some(amounts[land]), residents, h.evidence)
		if err != nil {
			return nil, err
		}
		part.Receiver, part.Weight = land, float64(part.Cents)
		if root.Cents != 0 {
			part.Share = part.Weight / float64(root.Cents)
		}
		for _, line := range residents {
			part.Places = append(part.Places, line.Place)
		}
		slices.Sort(part.Places)
		part.Places, root.Parts = slices.Compact(part.Places), append(root.Parts, part)
	}
	return root, nil
}

// place fills in the pool and the Land of an allocation that leaves them open.
func (h sharing) place(a bookings.Allocation, lines []sales.Line) (bookings.Allocation, error) {
	var names []string
	for _, pool := range h.rules.Pools {
		names = append(names, pool.Name)
	}
	i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, a.Pool) })
	if a.Pool == "" {
		i = h.deutschlandticketPool(lines)
	}
	if i < 0 {
		return a, fmt.Errorf("the allocation of %s EUR has the pool %q: name one of %q, and import it again with --replace", a.Cents.Euros(), a.Pool, names)
	}
	a.Pool = names[i]
	if rule := h.rules.Pools[i].Split; rule.By == scheme.ByPostcode && a.Land == "" {
		if lands := keep(sortedKeys(rule.Then), scheme.Receiver.IsLand); len(lands) == 1 {
			a.Land = lands[0]
		}
	}
	return a, nil
}

// deutschlandticketPool is the index of the one pool that holds Deutschlandtickets, or would.
func (h sharing) deutschlandticketPool(lines []sales.Line) int {
	pools := map[string]bool{}
	for _, line := range lines {
		if product, _ := model.ParseProductID(line.Product); product.IsDeutschlandticket() {
			pools[line.Pool] = true
		}
	}
	if len(pools) > 0 {
		return slices.IndexFunc(h.rules.Pools, func(pool scheme.Pool) bool { return pools[pool.Name] && len(pools) == 1 })
	}
	standard := model.ProductID{Number: 9999}
	return h.rules.PoolOf(scheme.Category{Product: standard, Tariff: tariffs.TariffOf(standard)})
}

// intervalOf does not cross zero: sampling cannot turn an entitlement into a debt.
func intervalOf(pool string, leaf split.Leaf) Interval {
	margin := model.Cents(leaf.Margin.Value + 0.5)
	interval := Interval{pool, leaf.Receiver, leaf.Cents - margin, leaf.Cents + margin}
	if leaf.Cents >= 0 {
		interval.Low = max(interval.Low, 0)
	} else {
		interval.High = min(interval.High, 0)
	}
	return interval
}
