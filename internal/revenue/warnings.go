package revenue

import (
	"fmt"
	"slices"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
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
		found = append(found, Warning{Code: warnNoRevenue, Text: fmt.Sprintf("No sale counts for %s.", s.Month)})
	}
	for _, share := range s.Shares {
		if share.Receiver == scheme.Unallocated {
			found = append(found, Warning{Code: warnUnallocated, Text: fmt.Sprintf(
				"Pool %q has money that a split has nothing to share by. Load the missing inputs, or give the split a fallback.", share.Pool)})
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
	doubles := keep(s.LeftOut, func(line sales.Line) bool { return line.Source != sales.Returned && line.Source != sales.Test })
	for _, line := range doubles {
		setAside[sellersProduct{line.Seller, line.Product}] += line.Cents
	}
	for _, line := range slices.CompactFunc(doubles, func(a, b sales.Line) bool { return a.Seller == b.Seller && a.Product == b.Product }) {
		key, winner, loser := sellersProduct{line.Seller, line.Product}, "sales totals", "single issuances"
		if line.Source == sales.Total {
			winner, loser = loser, winner
		}
		found = append(found, Warning{warnOverlap, line.Seller, fmt.Sprintf(
			"Seller %s reports product %s twice. Its %s count (%s EUR), and its %s do not (%s EUR).",
			line.Seller, line.Product, winner, export.Euros(counted[key]), loser, export.Euros(setAside[key]))})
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
		found = append(found, Warning{warnTestSales, seller, fmt.Sprintf(
			"Seller %s reports %s EUR under test org ids, which is no revenue.", seller, export.Euros(cents[seller]))})
	}
	return found
}
