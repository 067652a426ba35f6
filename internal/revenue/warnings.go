package revenue

import (
	"fmt"
	"slices"
	"strings"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
	"kontrollwerk/sinks/export"
)

// The codes of warnings, which programs may rely on.
const (
	warnNoRevenue       = "no_revenue"
	warnOverlap         = "sales_overlap"
	warnTestSales       = "test_sales"
	warnUnweighted      = "unweighted"
	warnUncounted       = "uncounted_lines"
	warnNoRides         = "operator_without_rides"
	warnBorrowed        = "borrowed_rate"
	warnFewRides        = "few_rides"
	warnTooManyRides    = "more_rides_than_checked"
	warnClosedEarly     = "closed_early"
	warnControlsExpired = "controls_expired"
	warnSalesExpired    = "sales_expired"
	warnUnallocated     = "unallocated"
)

// fewRides is the sample below which a line is named, unless the scheme sets min_rides.
const fewRides = 30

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
	found = slices.Concat(found, overlapWarnings(s), testWarnings(s))
	if s.Weighting == Unweighted {
		text := "No boardings are imported for this month, so usage is unweighted: an operator who checks more gets more."
		return append(found, Warning{Code: warnUnweighted, Text: text})
	}
	for _, check := range stratumChecks(rules) {
		found = append(found, check.run(s.Strata)...)
	}
	return found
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

// stratumCheck names an operator's strata that have some weakness.
type stratumCheck struct {
	code    string
	text    string
	applies func(*Stratum) bool
}

func stratumChecks(rules *scheme.Scheme) []stratumCheck {
	return []stratumCheck{
		{warnNoRides, "saw no ride at all, so its boardings earn it nothing",
			func(s *Stratum) bool { return s.Rate == usage.NoRate && s.Boardings > 0 }},
		{warnUncounted, "has rides without a passenger count, each of which counts as one boarding",
			func(s *Stratum) bool { return s.Uncounted }},
		{warnBorrowed, "has too few rides for a rate of their own on lines that therefore borrow one",
			func(s *Stratum) bool {
				return (s.Rate == usage.LineRate || s.Rate == usage.OperatorRate) && s.Boardings > 0
			}},
		{warnFewRides, fmt.Sprintf("has rates that rest on fewer than %d rides", fewRides),
			func(s *Stratum) bool { return s.Rate == usage.OwnRate && rules.MinRides == 0 && s.Rides < fewRides }},
		{warnTooManyRides, "has more rides than passengers checked or boardings",
			func(s *Stratum) bool { return !s.Uncounted && s.Rides > min(s.PassengersChecked(), s.Boardings) }},
	}
}

func (c stratumCheck) run(strata []Stratum) (found []Warning) {
	const mostNames = 12
	names := map[model.OrgID][]string{}
	for i := range strata {
		if stratum := &strata[i]; c.applies(stratum) {
			names[stratum.Operator] = append(names[stratum.Operator], fmt.Sprintf("%s (%d rides)", stratum.name(), stratum.Rides))
		}
	}
	for _, operator := range sortedKeys(names) {
		named := names[operator]
		if len(named) > mostNames {
			named = append(named[:mostNames], fmt.Sprintf("and %d more in the table of strata", len(named)-mostNames))
		}
		found = append(found, Warning{c.code, operator, fmt.Sprintf("Operator %s %s: %s.", operator, c.text, strings.Join(named, ", "))})
	}
	return found
}

func (s *Stratum) name() string {
	name := s.Line
	if name == "" {
		name = "no line"
	}
	if s.Period != usage.Always {
		name += " " + s.String()
	}
	return name
}
