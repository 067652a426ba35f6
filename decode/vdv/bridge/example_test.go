package bridge_test

import (
	"fmt"

	"kontrollwerk/decode/uic"
	"kontrollwerk/decode/vdv/bridge"
)

// This turns a synthetic Bayern-Ticket's 0080VU into a VDV entitlement.
func Example() {
	barcode := &uic.Barcode{VU: &uic.VU{Persons: 2, Entitlements: []uic.VUEntitlement{
		{Number: 4711, KVP: 6260, ProductNumber: 1005, PV: 6263, PriceCents: 4200},
	}}}
	for _, entitlement := range bridge.Convert(barcode) {
		fmt.Println(entitlement.ID, entitlement.Product, entitlement.Data.Basic.PriceCents)
	}
	// Output: vdv:6260:4711 6263:1005 4200
}
