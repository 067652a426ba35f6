package revenue

import (
	"cmp"
	"slices"

	"kontrollwerk/internal/revenue/counts"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/split"
	"kontrollwerk/internal/revenue/usage"
	"kontrollwerk/schemas/model"
)

// Measured is the part of a statement that tells what its splits went by.
type Measured struct {
	Weighting Weighting `json:"weighting,omitempty"`
	Strata    []Stratum `json:"strata"`
	// ByLine breaks down what operators get from splits by usage, before any further split.
	ByLine []LineAmount `json:"lines,omitempty"`
	// ByRoom breaks down the shares of each pool that has a split by table, or one with per.
	ByRoom []RoomAmount `json:"rooms,omitempty"`
	// Borrowed are the sales with too few rides of their own, and Unmatched those without a key.
	Borrowed  []RoomAmount `json:"borrowed,omitempty"`
	Unmatched []RoomAmount `json:"unmatched,omitempty"`
	// Advice says where more checks would narrow the intervals most.
	Advice []usage.Advice `json:"advice,omitempty"`
	// TripGaps are counted trips that lack something.
	TripGaps []counts.Gap `json:"trip_gaps,omitempty"`
}

// LineAmount is what a line earns its receiver in a pool.
type LineAmount struct {
	Pool     string          `json:"pool"`
	Receiver scheme.Receiver `json:"receiver"`
	split.LineAmount
}

// RoomAmount is an amount that stems from a pool's sales of one room and price level.
type RoomAmount struct {
	Pool     string          `json:"pool"`
	Receiver scheme.Receiver `json:"receiver,omitempty"`
	split.UnitAmount
}

// Weighting says how far the usage key rests on passenger counts.
type Weighting string

// The weightings. It is empty if the scheme goes by no rides.
const (
	Weighted   Weighting = "weighted"
	Partial    Weighting = "partial"
	Unweighted Weighting = "unweighted"
)

// Stratum is a stratum's counts, and what was made of them. Its maps go by the name of the pool.
type Stratum struct {
	usage.Stratum
	Rate usage.RateSource `json:"rate"`
	// Estimates are the boardings with the tickets of each pool that goes by rides.
	Estimates   map[string]float64 `json:"estimated_boardings"`
	EstimatedKM map[string]float64 `json:"estimated_person_km,omitempty"`
	// Ratios are those by which its kind of check was converted to a measure.
	Ratios map[string]usage.Ratio `json:"length_ratios,omitempty"`
}

func (s *settlement) measured() Measured {
	measured := Measured{Strata: s.strata(), TripGaps: s.evidence.TripGaps}
	if s.evidence.Sample != nil {
		measured.Weighting = weightingOf(measured.Strata)
	}
	spreads := map[usage.LineKey]usage.Spread{}
	for _, root := range s.pools {
		measured.breakDown(string(root.Receiver), root, spreads)
	}
	measured.ByLine, measured.ByRoom, measured.Advice = sumLines(measured.ByLine), sumRooms(measured.ByRoom), usage.Advise(spreads)
	return measured
}

// breakDown collects what a tree of splits knows about lines and rooms. It reports whether the
// node or one below it goes by lines, since only the lowest such split counts.
func (m *Measured) breakDown(pool string, node *split.Node, spreads map[usage.LineKey]usage.Spread) (byLines bool) {
	var shared float64
	for _, part := range node.Parts {
		if byLines = m.breakDown(pool, part, spreads) || byLines; !part.HeldBack {
			shared += float64(part.Cents)
		}
	}
	for line, spread := range node.Spreads {
		spread.PerRide = spreads[line].PerRide + spread.PerRide*shared*shared
		spreads[line] = spread
	}
	for _, unit := range node.Units {
		m.ByRoom = append(m.ByRoom, RoomAmount{pool, node.Receiver, unit})
	}
	for _, unit := range node.Exceptions {
		if unit.Borrowed {
			m.Borrowed = append(m.Borrowed, RoomAmount{Pool: pool, UnitAmount: unit})
		} else {
			m.Unmatched = append(m.Unmatched, RoomAmount{Pool: pool, UnitAmount: unit})
		}
	}
	for i := 0; i < len(node.Lines) && !byLines; i++ {
		m.ByLine = append(m.ByLine, LineAmount{pool, node.Receiver, node.Lines[i]})
	}
	return byLines || len(node.Lines) > 0
}

// sumLines adds up a receiver that occurs at several places of a tree.
func sumLines(rows []LineAmount) []LineAmount {
	return summed(rows, func(a, b LineAmount) int {
		return cmp.Or(cmp.Compare(a.Pool, b.Pool), cmp.Compare(a.Receiver, b.Receiver), a.Compare(b.LineKey))
	}, func(sum *LineAmount, row LineAmount) { sum.Cents += row.Cents })
}

func sumRooms(rows []RoomAmount) []RoomAmount {
	return summed(rows, func(a, b RoomAmount) int {
		return cmp.Or(cmp.Compare(a.Pool, b.Pool), a.Compare(b.Unit), cmp.Compare(a.Receiver, b.Receiver), cmp.Compare(a.Basis, b.Basis))
	}, addRoom)
}

func addRoom(sum *RoomAmount, row RoomAmount) {
	sum.Cents, sum.Margin = sum.Cents+row.Cents, sum.Margin+row.Margin
}

// summed sorts the rows, and adds up those that compare as equal.
func summed[T any](rows []T, compare func(a, b T) int, add func(sum *T, row T)) (sums []T) {
	slices.SortStableFunc(rows, compare)
	for _, row := range rows {
		if len(sums) > 0 && compare(sums[len(sums)-1], row) == 0 {
			add(&sums[len(sums)-1], row)
		} else {
			sums = append(sums, row)
		}
	}
	return sums
}

// ByPriceLevel is ByRoom without its rooms, products and evidence.
func (m Measured) ByPriceLevel() []RoomAmount {
	rows := slices.Clone(m.ByRoom)
	for i, row := range rows {
		rows[i].UnitAmount = split.UnitAmount{Unit: usage.Unit{PV: row.PV, PriceLevel: row.PriceLevel}, Cents: row.Cents}
	}
	return sumRooms(rows)
}

// only keeps what concerns one receiver, and the operators whose rides it is paid by.
func (m Measured) only(receiver scheme.Receiver, operators []model.OrgID) Measured {
	m.Strata = keep(m.Strata, func(stratum Stratum) bool { return slices.ContainsFunc(operators, stratum.Concerns) })
	m.ByLine = keep(m.ByLine, func(row LineAmount) bool { return row.Receiver == receiver })
	m.ByRoom = keep(m.ByRoom, func(row RoomAmount) bool { return row.Receiver == receiver })
	for i := range m.ByRoom {
		m.ByRoom[i].Rides = 0 // those of all operators
	}
	m.Advice = keep(m.Advice, func(row usage.Advice) bool { return slices.Contains(operators, row.Operator) })
	m.TripGaps = keep(m.TripGaps, func(gap counts.Gap) bool { return slices.Contains(operators, gap.Operator) })
	m.Borrowed, m.Unmatched = nil, nil
	return m
}

func (s *settlement) strata() []Stratum {
	strata, sample := []Stratum{}, s.evidence.Sample
	if sample == nil {
		return strata
	}
	for i, counted := range sample.Strata {
		counted.Pools = list(counted.Pools)
		strata = append(strata, Stratum{counted, sample.Source(i), map[string]float64{}, map[string]float64{}, map[string]usage.Ratio{}})
	}
	for _, pool := range keep(s.rules.Pools, func(pool scheme.Pool) bool { return pool.Needs(scheme.NeedsRides) }) {
		for i := range strata {
			strata[i].Estimates[pool.Name], _ = sample.Boardings(i, pool.Name).Float64()
		}
		for measure, weight := range measuresOf(&pool) {
			if weight == 0 {
				continue
			}
			for i, used := range sample.ByStratum(pool.Name, usage.Measure(measure)) {
				estimates := [...]map[string]float64{usage.ByBoardings: strata[i].Estimates, usage.ByPersonKM: strata[i].EstimatedKM}
				if estimates[measure][pool.Name] = used.Value; used.Ratio != nil {
					strata[i].Ratios[pool.Name] = *used.Ratio
				}
			}
		}
	}
	return strata
}

// measuresOf adds up the weights that the pool's splits give to each measure.
func measuresOf(pool *scheme.Pool) (weights usage.Totals) {
	for rule := range pool.Splits() {
		if rule.Measure != nil {
			weights = usage.Totals{weights[usage.ByBoardings] + rule.Measure.Boardings, weights[usage.ByPersonKM] + rule.Measure.PersonKM}
		}
	}
	return weights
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
