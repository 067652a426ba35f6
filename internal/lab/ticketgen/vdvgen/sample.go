package vdvgen

import (
	"time"

	"kontrollwerk/decode/vdv"
	"kontrollwerk/internal/platform/berlin"
)

// Deutschlandticket is a synthetic ticket for one month, issued at noon of the day before.
func Deutschlandticket(id vdv.EntitlementID, pv vdv.Org, month berlin.Month, passenger vdv.Passenger) vdv.Entitlement {
	const onlineTicketServer, germany = 17, 1
	return vdv.Entitlement{
		ID:         id,
		Product:    vdv.ProductID{Number: 9999, PV: pv},
		ValidFrom:  vdv.DateTimeOf(month.Start().Add(2 * time.Second)),
		ValidUntil: vdv.DateTimeOf(month.End().Add(3 * time.Hour)),
		Data: vdv.ProductData{
			Passenger: &passenger,
			Areas:     []vdv.AreaList{{Type: 0x0F, Org: 5000, IDs: []uint32{germany}}},
		},
		Issue: vdv.Origin{
			Operator: id.KVP,
			Terminal: vdv.Terminal{Type: onlineTicketServer, Number: 1, Org: id.KVP},
			Time:     vdv.DateTimeOf(month.Start().Add(-12 * time.Hour)),
		},
		ProductSequence: id.Number,
		KeyVersion:      1,
		Transaction:     vdv.TransactionID{Sequence: id.Number},
		Version:         0x1400,
	}
}
