package revenue

import (
	"cmp"
	"maps"
	"math/big"
	"slices"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/revenue/apportion"
	"kontrollwerk/internal/revenue/bookings"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/schemas/model"
)

// Gross is what a receiver gets at one VAT rate, which is empty if it is not known.
type Gross struct {
	Receiver scheme.Receiver `json:"receiver"`
	Rate     model.VATRate   `json:"vat_rate,omitempty"`
	Cents    model.Cents     `json:"gross_cents"`
}

// VATLine is what a statement books for a month, receiver and rate. Without a rate it has no
// tax and no net amount.
type VATLine struct {
	Month berlin.Month `json:"month"`
	Gross
	Name string       `json:"name,omitempty"`
	VAT  *model.Cents `json:"vat_cents"`
	Net  *model.Cents `json:"net_cents"`
}

type rated struct {
	receiver scheme.Receiver
	rate     model.VATRate
}

type grossSums map[rated]model.Cents

func (g grossSums) sorted() (all []Gross) {
	for _, key := range slices.SortedFunc(maps.Keys(g), func(a, b rated) int {
		return cmp.Or(cmp.Compare(a.receiver, b.receiver), cmp.Compare(a.rate, b.rate))
	}) {
		if g[key] != 0 {
			all = append(all, Gross{key.receiver, key.rate, g[key]})
		}
	}
	return all
}

func (g grossSums) add(sign model.Cents, standing Standing) {
	for _, gross := range standing.Gross {
		g[rated{gross.Receiver, gross.Rate}] += sign * gross.Cents
	}
	if standing.Gross == nil { // format 1 knew no rates
		for _, share := range standing.Shares {
			g[rated{receiver: share.Receiver}] += sign * share.Cents
		}
	}
}

// vatLines are the difference between two standings of a month.
func vatLines(month berlin.Month, booked, now Standing) (lines []VATLine) {
	difference := grossSums{}
	difference.add(1, now)
	difference.add(-1, booked)
	for _, gross := range difference.sorted() {
		line := VATLine{Month: month, Gross: gross}
		if gross.Rate != "" {
			line.VAT = new(gross.Rate.Within(gross.Cents))
			line.Net = new(gross.Cents - *line.VAT)
		}
		lines = append(lines, line)
	}
	return lines
}

// addGross divides each leaf among the pool's VAT rates, so that both each receiver's sum and each
// rate's are exact. The sales of each rate go through the splits by themselves, and the cents by
// which that rounds otherwise stay with the largest rate.
func (h sharing) addGross(sums grossSums, pool *scheme.Pool, leaves []split.Leaf, lines []sales.Line, allocations []bookings.Allocation) {
	byRate, totals := map[model.VATRate][]sales.Line{}, map[model.VATRate]model.Cents{}
	for _, line := range lines {
		byRate[line.VATRate] = append(byRate[line.VATRate], line)
		totals[line.VATRate] += line.Cents
	}
	if len(allocations) > 0 {
		var common model.VATRate
		if len(totals) == 1 {
			common = lines[0].VATRate
		}
		byRate, totals = nil, map[model.VATRate]model.Cents{}
		for _, a := range allocations {
			totals[cmp.Or(a.VATRate, common)] += a.Cents
		}
	}
	if len(totals) == 0 {
		return
	}
	size := func(rate model.VATRate) model.Cents { return max(totals[rate], -totals[rate]) }
	largest := slices.MaxFunc(sortedKeys(totals), func(a, b model.VATRate) int { return cmp.Compare(size(a), size(b)) })
	parts := h.splitEachRate(pool, leaves, byRate)
	if parts == nil {
		parts = proRata(leaves, totals)
	}
	for _, leaf := range leaves {
		sums[rated{leaf.Receiver, largest}] += leaf.Cents
	}
	for key, cents := range parts {
		sums[key] += cents
		sums[rated{key.receiver, largest}] -= cents
	}
}

// splitEachRate is nil where the rates' splits do not add up to the pool's, as under `by: ticket`.
func (h sharing) splitEachRate(pool *scheme.Pool, leaves []split.Leaf, byRate map[model.VATRate][]sales.Line) grossSums {
	const roundingCents = 10
	if len(byRate) < 2 {
		return nil
	}
	parts, left := grossSums{}, map[scheme.Receiver]model.Cents{}
	for rate, lines := range byRate {
		root, err := h.split(pool, lines, nil)
		if err != nil {
			return nil
		}
		for _, leaf := range root.Leaves() {
			parts[rated{leaf.Receiver, rate}], left[leaf.Receiver] = leaf.Cents, left[leaf.Receiver]+leaf.Cents
		}
	}
	for _, leaf := range leaves {
		left[leaf.Receiver] -= leaf.Cents
	}
	for _, cents := range left {
		if max(cents, -cents) > roundingCents {
			return nil
		}
	}
	return parts
}

// proRata gives each leaf the pool's own mix of rates.
func proRata(leaves []split.Leaf, totals map[model.VATRate]model.Cents) grossSums {
	parts, weights := grossSums{}, make([]*big.Rat, len(leaves))
	for i, leaf := range leaves {
		weights[i] = big.NewRat(int64(leaf.Cents), 1)
	}
	if apportion.Sum(weights).Sign() == 0 {
		return parts
	}
	for rate, total := range totals {
		for i, cents := range apportion.Round(total, apportion.Quotas(total, weights)) {
			parts[rated{leaves[i].Receiver, rate}] = cents
		}
	}
	return parts
}
