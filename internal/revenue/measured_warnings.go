package revenue

import (
	"fmt"
	"strings"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

// The codes of warnings about the evidence, which programs may rely on.
const (
	warnUnweighted   = "unweighted"
	warnUncounted    = "uncounted_lines"
	warnNoRides      = "operator_without_rides"
	warnBorrowed     = "borrowed_rate"
	warnFewRides     = "few_rides"
	warnTooManyRides = "more_rides_than_checked"
)

// fewRides is the sample below which a line is named, unless the scheme sets min_rides.
const fewRides = 30

func measuredWarnings(s *Statement, rules *scheme.Scheme) (found []Warning) {
	if s.Weighting == Unweighted {
		text := "No boardings are imported for this month, so usage is unweighted: an operator who checks more gets more."
		return append(found, Warning{Code: warnUnweighted, Wording: Wording{Text: text}})
	}
	for _, check := range stratumChecks(rules) {
		found = append(found, check.run(s.Strata)...)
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
		found = append(found, Warning{c.code, operator, Wording{Text: fmt.Sprintf("Operator %s %s: %s.", operator, c.text, strings.Join(named, ", "))}})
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
