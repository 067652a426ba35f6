package split

import (
	"time"

	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
)

// Evidence is what splits go by besides the sales.
type Evidence struct {
	Sample       *usage.Sample
	Followed     []Followed
	HasPostcodes bool
}

// Record is evidence as it is stored, with no ticket in it. With the same sales and scheme
// it gives the same amounts again, but no intervals.
type Record struct {
	Strata   []usage.Stratum `json:"strata"`
	Followed []Followed      `json:"followed"`
}

// Record is the evidence in the form that is stored.
func (e *Evidence) Record() Record {
	record := Record{Followed: e.Followed}
	if e.Sample != nil {
		record.Strata = e.Sample.Strata
	}
	return record
}

// UseRidesOf puts the recorded rides and passenger counts in place of the evidence's own.
func (e *Evidence) UseRidesOf(record Record, rules *scheme.Scheme) {
	e.Sample, e.Followed = usage.NewSample(record.Strata, rules.MinRides), record.Followed
}

// Evidence is all that was recorded, for splitting the sales again without a store.
func (r Record) Evidence(rules *scheme.Scheme, hasPostcodes bool) Evidence {
	evidence := Evidence{HasPostcodes: hasPostcodes}
	evidence.UseRidesOf(r, rules)
	return evidence
}

// DetailOf is what the pool's splits tell apart about a sale, beyond its origin.
func (e *Evidence) DetailOf(pool *scheme.Pool, sale scheme.Category, _ time.Time) sales.Detail {
	if !pool.Needs(scheme.NeedsDetails) {
		return sales.Detail{}
	}
	return sales.Detail{Room: sale.Room, PriceLevel: sale.PriceLevel}
}
