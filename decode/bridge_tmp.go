package decode

import "kontrollwerk/decode/vdv"

func bridgeTmp(t *Ticket) (bridged []vdv.Entitlement) {
	for _, e := range t.UIC.VU.Entitlements {
		bridged = append(bridged, vdv.Entitlement{
			ID: vdv.EntitlementID{Number: e.Number, KVP: vdv.Org(e.KVP)}, Product: vdv.ProductID{Number: e.ProductNumber, PV: vdv.Org(e.PV)},
			ValidFrom: e.ValidFrom, ValidUntil: e.ValidUntil, Data: vdv.ParseProductData(e.Areas),
		})
	}
	return bridged
}
