package derive

import (
	"math"

	"kontrollwerk/internal/store"
)

// ControlsPerShare keeps the hash tables of one query within the processor's cache.
const ControlsPerShare = 6_500_000

// Share is a range of ticket_hash: some of the tickets, with all their controls.
type Share struct{ Low, High uint64 }

// AllTickets is the one share that holds every ticket.
var AllTickets = Share{0, math.MaxUint64}

// Shares divides the tickets so that each share has about perShare of the controls, or fewer.
func Shares(controls, perShare uint64) []Share {
	count := (controls + perShare - 1) / perShare
	shares := make([]Share, count)
	for i := range count {
		width := math.MaxUint64 / count
		if shares[i] = (Share{i * width, (i+1)*width - 1}); i == count-1 {
			shares[i].High = math.MaxUint64
		}
	}
	return shares
}

// Params are the share's bounds, low and high, both included.
func (s Share) Params() store.Params {
	return store.Params{"low": store.Int(s.Low), "high": store.Int(s.High)}
}
