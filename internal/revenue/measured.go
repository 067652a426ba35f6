package revenue

import (
	"slices"

	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

// Measured is the part of a statement that tells what its splits went by.
type Measured struct {
	Weighting Weighting `json:"weighting,omitempty"`
	Strata    []Stratum `json:"strata"`
}

// Weighting says how far the usage key rests on passenger counts.
type Weighting string

// The weightings. It is empty if the scheme goes by no rides.
const (
	Weighted   Weighting = "weighted"
	Partial    Weighting = "partial"
	Unweighted Weighting = "unweighted"
)

// Stratum is a stratum's counts, and what was made of them.
type Stratum struct {
	usage.Stratum
	Rate usage.RateSource `json:"rate"`
	// Estimates are the boardings with the tickets of each pool that goes by rides.
	Estimates map[string]float64 `json:"estimated_boardings"`
}

func (s *settlement) measured() Measured {
	measured := Measured{Strata: s.strata()}
	if s.evidence.Sample != nil {
		measured.Weighting = weightingOf(measured.Strata)
	}
	return measured
}

// only keeps what concerns one receiver, and the operators whose rides it is paid by.
func (m Measured) only(_ scheme.Receiver, operators []model.OrgID) Measured {
	m.Strata = keep(m.Strata, func(stratum Stratum) bool { return slices.Contains(operators, stratum.Operator) })
	return m
}

func (s *settlement) strata() []Stratum {
	strata, sample := []Stratum{}, s.evidence.Sample
	if sample == nil {
		return strata
	}
	pools := keep(s.rules.Pools, func(pool scheme.Pool) bool { return pool.Needs(scheme.NeedsRides) })
	for i, counts := range sample.Strata {
		stratum := Stratum{Stratum: counts, Rate: sample.Source(i), Estimates: map[string]float64{}}
		stratum.Pools = list(stratum.Pools)
		for _, pool := range pools {
			boardings, _ := sample.Boardings(i, pool.Name)
			stratum.Estimates[pool.Name], _ = boardings.Float64()
		}
		strata = append(strata, stratum)
	}
	return strata
}

func weightingOf(strata []Stratum) Weighting {
	switch {
	case !slices.ContainsFunc(strata, func(s Stratum) bool { return !s.Uncounted }):
		return Unweighted
	case slices.ContainsFunc(strata, func(s Stratum) bool { return s.Uncounted }):
		return Partial
	}
	return Weighted
}
