package revenue

import (
	"context"
	_ "embed"
	"fmt"

	"kontrollwerk/internal/platform/berlin"
	"kontrollwerk/internal/store"
)

//go:embed held.sql
var heldSQL string

// held is how much of a month's input the store holds. It tells events that have expired or were
// erased, which take no money back, from those that were undone or revised, which do.
type held struct {
	Issuances uint64     `json:"issuances"`
	Returns   uint64     `json:"returns"`
	Controls  [31]uint64 `json:"controls"` // by day
	// Writes changes whenever controls are written, also with the same content.
	Writes uint64 `json:"writes"`

	// These count the events that were ever undone or given other values.
	ChangedIssuances uint64     `json:"changed_issuances"`
	ChangedReturns   uint64     `json:"changed_returns"`
	ChangedControls  [31]uint64 `json:"changed_controls"`
}

func countHeld(ctx context.Context, db *store.Store, month berlin.Month) (h held, hasPostcodes bool, err error) {
	var postcodes uint64
	var changedControls []uint64
	err = db.QueryRow(bindMonth(ctx, month), heldSQL).Scan(&h.Issuances, &h.Returns, &postcodes, &h.ChangedIssuances, &h.ChangedReturns, &changedControls)
	if err != nil {
		return h, false, fmt.Errorf("count the inputs of %s: %w", month, err)
	}
	copy(h.ChangedControls[:], changedControls)
	return h, postcodes > 0, nil
}

func (h held) lostSales(before held) bool {
	return h.Issuances+h.ChangedIssuances < before.Issuances+before.ChangedIssuances || h.Returns+h.ChangedReturns < before.Returns+before.ChangedReturns
}

func (h held) lostControls(before held) bool {
	for day, controls := range h.Controls {
		if controls+h.ChangedControls[day] < before.Controls[day]+before.ChangedControls[day] {
			return true
		}
	}
	return false
}
