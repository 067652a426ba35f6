package revenue

import (
	"slices"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
)

// The codes of warnings, which programs may rely on.
const (
	warnNoRevenue       = "no_revenue"
	warnOverlap         = "sales_overlap"
	warnTestSales       = "test_sales"
	warnClosedEarly     = "closed_early"
	warnControlsExpired = "controls_expired"
	warnSalesExpired    = "sales_expired"
	warnUnallocated     = "unallocated"
)

func warnings(s *Statement, rules *scheme.Scheme) []Warning {
	found := []Warning{}
	if len(s.Sales) == 0 {
		found = append(found, warn(warnNoRevenue, 0, s.Month))
	}
	for _, share := range s.Shares {
		if share.Receiver == scheme.Unallocated {
			found = append(found, warn(warnUnallocated, 0, share.Pool))
		}
	}
	return slices.Concat(found, overlapWarnings(s), testWarnings(s), measuredWarnings(s, rules))
}

func overlapWarnings(s *Statement) (found []Warning) {
	type sellersProduct struct {
		seller  model.OrgID
		product string
	}
	counted, setAside := map[sellersProduct]model.Cents{}, map[sellersProduct]model.Cents{}
	for _, line := range s.Sales {
		counted[sellersProduct{line.Seller, line.Product}] += line.Cents
	}
	doubles := keep(s.LeftOut, func(line sales.Line) bool {
		return line.Source != sales.Returned && line.Source != sales.Test && line.Source != sales.Unmapped
	})
	for _, line := range doubles {
		setAside[sellersProduct{line.Seller, line.Product}] += line.Cents
	}
	for _, line := range slices.CompactFunc(doubles, func(a, b sales.Line) bool { return a.Seller == b.Seller && a.Product == b.Product }) {
		key, winner, loser := sellersProduct{line.Seller, line.Product}, say("books.totals"), say("books.issuances")
		if line.Source == sales.Total {
			winner, loser = loser, winner
		}
		found = append(found, warn(warnOverlap, line.Seller, line.Seller, line.Product, winner, counted[key], loser, setAside[key]))
	}
	return found
}

func testWarnings(s *Statement) (found []Warning) {
	cents := map[model.OrgID]model.Cents{}
	for _, line := range s.LeftOut {
		if line.Source == sales.Test {
			cents[line.Seller] += line.Cents
		}
	}
	for _, seller := range sortedKeys(cents) {
		found = append(found, warn(warnTestSales, seller, seller, cents[seller]))
	}
	return found
}
