package split

import (
	"time"

	"kontrollwerk/internal/revenue/counts"
	"kontrollwerk/internal/revenue/keys"
	"kontrollwerk/internal/revenue/sales"
	"kontrollwerk/internal/revenue/scheme"
	"kontrollwerk/internal/revenue/usage"
)

// Evidence is what splits go by besides the sales.
type Evidence struct {
	Sample       *usage.Sample
	Followed     []Followed
	Keys         keys.Tables
	HasPostcodes bool
	TripGaps     []counts.Gap // only for the statement's warnings
}

// Record is evidence as it is stored, with no ticket in it. With the same sales and scheme
// it gives the same amounts again, but no intervals.
type Record struct {
	Strata   []usage.Stratum `json:"strata"`
	Segments []usage.Segment `json:"segments,omitempty"`
	Followed []Followed      `json:"followed"`
	Keys     keys.Tables     `json:"keys,omitempty"`
}

// Record is the evidence in the form that is stored.
func (e *Evidence) Record() Record {
	record := Record{Followed: e.Followed, Keys: e.Keys}
	if e.Sample != nil {
		record.Strata, record.Segments = e.Sample.Strata, e.Sample.Segments
	}
	return record
}

// UseRidesOf puts the recorded rides and passenger counts in place of the evidence's own.
func (e *Evidence) UseRidesOf(record Record, rules *scheme.Scheme) {
	e.Sample, e.Followed = usage.NewSample(record.Strata, rules.MinRides), record.Followed
	e.Sample.Segments = record.Segments
}

// Evidence is all that was recorded, for splitting the sales again without a store.
func (r Record) Evidence(rules *scheme.Scheme, hasPostcodes bool) Evidence {
	evidence := Evidence{Keys: r.Keys, HasPostcodes: hasPostcodes}
	evidence.UseRidesOf(r, rules)
	return evidence
}

// Detailer gives what the splits of a sale's pool tell apart about it, beyond its origin.
func (e *Evidence) Detailer() sales.Detailer {
	changes := map[*scheme.Pool][]string{} // the days on which its keys change; nil if it needs no detail
	return func(pool *scheme.Pool, sale scheme.Category, day time.Time) sales.Detail {
		if _, known := changes[pool]; !known {
			if changes[pool] = nil; pool.Needs(scheme.NeedsDetails) {
				changes[pool] = []string{""}
			}
			for _, name := range pool.Tables() {
				changes[pool] = append(changes[pool], e.Keys[name].Changes[1:]...)
			}
		}
		if changes[pool] == nil {
			return sales.Detail{}
		}
		detail, date := sales.Detail{Room: sale.Room, PriceLevel: sale.PriceLevel}, day.Format(time.DateOnly)
		for _, change := range changes[pool] {
			if change <= date {
				detail.KeyDay = max(detail.KeyDay, change)
			}
		}
		return detail
	}
}
