package revenue

import (
	"cmp"
	"slices"
	"strings"

	"kontrollwerk/internal/platform/locale"
	"kontrollwerk/internal/revenue/counts"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

// The codes of warnings about the evidence, which programs may rely on. counts.Lack has more.
const (
	warnUnweighted    = "unweighted"
	warnUncounted     = "uncounted_lines"
	warnNoRides       = "operator_without_rides"
	warnBorrowed      = "borrowed_rate"
	warnFewRides      = "few_rides"
	warnTooManyRides  = "more_rides_than_checked"
	warnCheckMode     = "check_mode"
	warnNoRatio       = "no_length_ratio"
	warnStraightLines = "straight_lines"
	warnNoPersonKM    = "no_person_km"
	warnBorrowedRooms = "borrowed_shares"
	warnNoKey         = "no_key"
)

func measuredWarnings(s *Statement, rules *scheme.Scheme) []Warning {
	found := slices.Concat(unitWarnings(warnNoKey, s.Unmatched), unitWarnings(warnBorrowedRooms, s.Borrowed), gapWarnings(s.TripGaps))
	if s.Weighting == Unweighted {
		return append(found, warn(warnUnweighted, 0))
	}
	for _, check := range stratumChecks(s, rules) {
		found = append(found, check.run(s.Strata)...)
	}
	return found
}

// stratumCheck names an operator's strata that have some weakness.
type stratumCheck struct {
	code    string
	applies func(*Stratum) bool
	amounts map[model.OrgID]model.Cents // at stake, if the text names that
}

func stratumChecks(s *Statement, rules *scheme.Scheme) []stratumCheck {
	converts := func(source usage.RatioSource) func(*Stratum) bool {
		return func(s *Stratum) bool {
			for pool, ratio := range s.Ratios {
				if ratio.Source == source && s.Of(pool).Rides > 0 {
					return true
				}
			}
			return false
		}
	}
	// Where nothing says how anyone checks, or all check at the door, there is nothing to tell.
	atDoor := slices.ContainsFunc(s.Strata, func(s Stratum) bool { return s.Checks != usage.Roving && s.Checks != "" })
	unconverted := slices.ContainsFunc(rules.Pools, func(pool scheme.Pool) bool {
		return slices.ContainsFunc(slices.Collect(pool.Splits()), func(rule *scheme.Split) bool { return rule.Needs(scheme.NeedsRides) && rule.Measure == nil })
	})
	return []stratumCheck{
		{code: warnNoRides, applies: func(s *Stratum) bool { return s.Rate == usage.NoRate && s.Boardings > 0 }},
		{code: warnUncounted, applies: func(s *Stratum) bool { return s.Uncounted }},
		{code: warnBorrowed, applies: func(s *Stratum) bool {
			return (s.Rate == usage.LineRate || s.Rate == usage.OperatorRate) && s.Boardings > 0
		}},
		{code: warnFewRides, applies: func(s *Stratum) bool {
			return s.Rate == usage.OwnRate && rules.MinRides == 0 && s.Rides < usage.EnoughRides
		}},
		{code: warnTooManyRides, applies: func(s *Stratum) bool { return !s.Uncounted && s.Rides > min(s.PassengersChecked(), s.Boardings) }},
		{code: warnCheckMode, applies: func(s *Stratum) bool {
			return unconverted && !s.Uncounted && s.Rides > 0 && s.Checks != usage.Door && (atDoor || s.Mode != "")
		}},
		{code: warnNoRatio, applies: converts(usage.NoRatio), amounts: s.atStake()},
		{code: warnStraightLines, applies: converts(usage.FromStraightLines)},
		{code: warnNoPersonKM, applies: func(s *Stratum) bool { return len(s.EstimatedKM) > 0 && s.Boardings > 0 && s.PersonKM == 0 }},
	}
}

// atStake is what unknown length ratios could move, for each operator whose checks they convert.
func (s *Statement) atStake() map[model.OrgID]model.Cents {
	byPayee, byOperator := map[model.OrgID]model.Cents{}, map[model.OrgID]model.Cents{}
	walkParts(s.Pools, func(_ []*split.Node, part *split.Node) {
		if payee, err := model.ParseOrgID(string(part.Receiver)); err == nil && part.Usage != nil {
			byPayee[payee] += part.Usage.AtStake
		}
	})
	counted := map[[2]model.OrgID]bool{}
	for i := range s.Strata {
		for payee, cents := range byPayee {
			if pair := [2]model.OrgID{s.Strata[i].Operator, payee}; cents > 0 && s.Strata[i].Concerns(payee) && !counted[pair] {
				counted[pair], byOperator[pair[0]] = true, byOperator[pair[0]]+cents
			}
		}
	}
	return byOperator
}

func (c stratumCheck) run(strata []Stratum) (found []Warning) {
	names := map[model.OrgID][]Wording{}
	for i := range strata {
		if stratum := &strata[i]; c.applies(stratum) {
			names[stratum.Operator] = append(names[stratum.Operator], say("measures.with_rides", stratum.name(), stratum.Rides))
		}
	}
	for _, operator := range sortedKeys(names) {
		found = append(found, warn(c.code, operator, operator, firstOf(names[operator]), c.amounts[operator]))
	}
	return found
}

func firstOf(names []Wording) []Wording {
	const most = 12
	if len(names) <= most {
		return names
	}
	return append(names[:most], say("measures.and_more", len(names)-most))
}

func lineName(line string) Wording {
	if line == "" {
		return say("measures.no_line")
	}
	return Wording{line, line}
}

func (s *Stratum) name() Wording {
	name := lineName(s.Line)
	if s.Period != usage.Always {
		name.Text += " " + s.String()
		name.German += " " + locale.German.Code("day_type", string(s.Days)) + strings.TrimPrefix(s.String(), string(s.Days))
	}
	return name
}

// unitWarnings name each pool's largest amounts.
func unitWarnings(code string, rows []RoomAmount) (found []Warning) {
	rows = slices.Clone(rows)
	slices.SortStableFunc(rows, func(a, b RoomAmount) int { return cmp.Compare(max(b.Cents, -b.Cents), max(a.Cents, -a.Cents)) })
	names, cents := map[string][]Wording{}, map[string]model.Cents{}
	for _, row := range rows {
		name := say("measures.unit", unitWording(row.Unit), row.Cents)
		if row.Borrowed {
			name = say("measures.borrows_"+string(row.Basis), unitWording(row.Unit), row.Rides)
		}
		names[row.Pool], cents[row.Pool] = append(names[row.Pool], name), cents[row.Pool]+row.Cents
	}
	for _, pool := range sortedKeys(names) {
		found = append(found, warn(code, 0, pool, cents[pool], firstOf(names[pool])))
	}
	return found
}

func unitWording(unit usage.Unit) Wording {
	switch product := (model.ProductID{PV: unit.PV, Number: unit.Product}); {
	case unit.Room != 0:
		return say("measures.room", unit.PV, uint32(unit.Room))
	case unit.Product != 0 && unit.PriceLevel != "":
		return say("measures.product_at_level", product, unit.PriceLevel)
	case unit.Product != 0:
		return say("measures.product", product)
	case unit.PriceLevel != "":
		return say("measures.price_level", unit.PV, unit.PriceLevel)
	}
	return say("measures.no_room", unit.PV)
}

func gapWarnings(gaps []counts.Gap) (found []Warning) {
	names := map[counts.Lack]map[model.OrgID][]Wording{}
	for _, gap := range gaps {
		if names[gap.Lack] == nil {
			names[gap.Lack] = map[model.OrgID][]Wording{}
		}
		names[gap.Lack][gap.Operator] = append(names[gap.Lack][gap.Operator], say("measures.with_trips", lineName(gap.Line), gap.Trips))
	}
	for _, lack := range sortedKeys(names) {
		for _, operator := range sortedKeys(names[lack]) {
			found = append(found, warn(string(lack), operator, operator, firstOf(names[lack][operator])))
		}
	}
	return found
}
